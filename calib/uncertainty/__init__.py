"""What the data determine, and what follows for other doors."""
