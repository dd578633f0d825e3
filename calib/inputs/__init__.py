"""Users' files and options -> a Problem."""
