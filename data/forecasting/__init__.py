"""What can be expected of a day when its bids are due, from forecasts and earlier days alone."""

from .built_in import BuiltIn
from .forecasts import Forecasts

__all__ = ["BuiltIn", "Forecasts"]
