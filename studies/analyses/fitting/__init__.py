"""Fit a fleet's offers to observed prices, and test the fit on days that it did not see."""

from .validation import FitResult, fit

__all__ = ["FitResult", "fit"]
