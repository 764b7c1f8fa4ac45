"""Searches that need only a function's values."""
