"""Reading targets and the files they name."""
