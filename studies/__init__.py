"""Scenarios, the closed loop, analyses and the command line."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from .bidding import Backtest, NextBid, RivalEstimates, backtest, estimate_rivals, next_bid
    from .bidding.exchange.backtests import ExchangeBacktest
    from .bidding.exchange.tomorrow import ExchangeBid
    from .comparison import Comparison, compare
    from .fitting import FitResult, fit
    from .power import MarketPower, Merger, hhi, market_power, merger, residual_supply
    from .power.order_book import OrderBookPower, order_book_power
    from .report import SavedResults, load_results, plot, save
    from .results import Results
    from .scenario import Scenario
    from .scenario_file import load_scenario
    from .simulation import run
    from .stability_analysis import Stability, stability
    from .strategy_game import StrategyGame, play_game
    from .study import Figure, Finding, Study, run_study
    from .sweeps import Sweep, sweep

__all__ = [
    "Backtest",
    "Comparison",
    "ExchangeBacktest",
    "ExchangeBid",
    "Figure",
    "Finding",
    "FitResult",
    "MarketPower",
    "Merger",
    "NextBid",
    "OrderBookPower",
    "Results",
    "RivalEstimates",
    "SavedResults",
    "Scenario",
    "Stability",
    "StrategyGame",
    "Study",
    "Sweep",
    "backtest",
    "compare",
    "estimate_rivals",
    "fit",
    "hhi",
    "load_results",
    "load_scenario",
    "market_power",
    "merger",
    "next_bid",
    "order_book_power",
    "play_game",
    "plot",
    "residual_supply",
    "run",
    "run_study",
    "save",
    "stability",
    "sweep",
]

# Each name is imported on first use, so that `gridbid --help` loads none of the numerical code.
__getattr__, __dir__, _ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "bidding": [
            "Backtest",
            "NextBid",
            "RivalEstimates",
            "backtest",
            "estimate_rivals",
            "next_bid",
        ],
        "bidding.exchange.backtests": ["ExchangeBacktest"],
        "bidding.exchange.tomorrow": ["ExchangeBid"],
        "comparison": ["Comparison", "compare"],
        "fitting": ["FitResult", "fit"],
        "power": ["MarketPower", "Merger", "hhi", "market_power", "merger", "residual_supply"],
        "power.order_book": ["OrderBookPower", "order_book_power"],
        "report": ["SavedResults", "load_results", "plot", "save"],
        "results": ["Results"],
        "scenario": ["Scenario"],
        "scenario_file": ["load_scenario"],
        "simulation": ["run"],
        "stability_analysis": ["Stability", "stability"],
        "strategy_game": ["StrategyGame", "play_game"],
        "study": ["Figure", "Finding", "Study", "run_study"],
        "sweeps": ["Sweep", "sweep"],
    },
)
