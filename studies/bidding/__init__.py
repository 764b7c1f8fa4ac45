"""Bid in earnest: tomorrow's bid, rivals estimated from history, and backtests."""

from .backtests import Backtest, backtest
from .estimation import RivalEstimates, estimate_rivals
from .tomorrow import NextBid, next_bid

__all__ = ["Backtest", "NextBid", "RivalEstimates", "backtest", "estimate_rivals", "next_bid"]
