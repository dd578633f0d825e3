"""Results in words, shared by the terminal and the report."""
