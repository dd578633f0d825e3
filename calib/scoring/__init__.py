"""Runs -> errors. Workers import this package, so it imports nothing itself."""
