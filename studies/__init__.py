"""Scenarios, the closed loop, analyses and the command line."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from .analyses.comparison import Comparison, compare
    from .analyses.fitting import FitResult, fit
    from .analyses.game.strategy_game import StrategyGame, play_game
    from .analyses.power import MarketPower, Merger, hhi, market_power, merger, residual_supply
    from .analyses.power.order_book import OrderBookPower, order_book_power
    from .analyses.run.results import Results
    from .analyses.run.simulation import run
    from .analyses.stability import Stability, stability
    from .bidding import Backtest, NextBid, RivalEstimates, backtest, estimate_rivals, next_bid
    from .bidding.exchange.backtests import ExchangeBacktest
    from .bidding.exchange.tomorrow import ExchangeBid
    from .published import Figure, Finding, Study, run_study
    from .report import SavedResults, load_results, plot, save
    from .scenarios.scenario import Scenario
    from .scenarios.scenario_file import load_scenario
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
        "scenarios.scenario": ["Scenario"],
        "scenarios.scenario_file": ["load_scenario"],
        "analyses.comparison": ["Comparison", "compare"],
        "analyses.fitting": ["FitResult", "fit"],
        "analyses.game.strategy_game": ["StrategyGame", "play_game"],
        "analyses.power": [
            "MarketPower",
            "Merger",
            "hhi",
            "market_power",
            "merger",
            "residual_supply",
        ],
        "analyses.power.order_book": ["OrderBookPower", "order_book_power"],
        "analyses.run.results": ["Results"],
        "analyses.run.simulation": ["run"],
        "analyses.stability": ["Stability", "stability"],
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
        "published": ["Figure", "Finding", "Study", "run_study"],
        "report": ["SavedResults", "load_results", "plot", "save"],
        "sweeps": ["Sweep", "sweep"],
    },
)
