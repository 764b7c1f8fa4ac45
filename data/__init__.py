"""Describe a market, and read its data from files."""

from .errors import InputError

__all__ = ["InputError"]
