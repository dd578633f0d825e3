"""Looking for the parameters that fit."""
