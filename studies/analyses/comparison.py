"""Competition, supply functions, Cournot and the observed price, side by side."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...clearing.fleet.held_market import Progress, held_market
from ...data.display.brief import Brief, Briefed, by_name, picked
from ...data.display.summary import Summary
from ...data.errors import InputError, require_known, require_type
from ...data.markets.market import Market
from ...data.markets.observed_price import ObservedPrice
from ...formulations import equilibrium
from ...formulations.problems.equilibrium import DEVIATIONS
from ...solvers.status import SolveError
from ..scenarios.scenario import Scenario

CONCEPTS = ("competitive", "supply-function", "cournot")
PERCENTILES = (5, 25, 50, 75, 95)
_OF_ALL = ("concept", "producers", "currency", "periods", "days", "synthetic_wind")
_STEPS = 100  # of the progress bar, for each stage


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Briefed):
    """Several equilibria of one market, as `compare` gives them."""

    summary: Summary
    """What `gridbid compare --json` prints: means over the periods, with money per hour."""
    periods: pd.DataFrame
    """A row for each period, with a column of prices for each concept and for `observed`."""
    firms: pd.DataFrame
    """A row for each concept and firm: its mean output, profit per hour and gains."""

    def _brief(self) -> Brief:
        concepts = {
            name: each | each.get("observed", {}) for name, each in self.summary["concepts"].items()
        }
        table = by_name(
            "concept", concepts, "price", "mae", "bias", "cost_to_buyers", "is_equilibrium"
        )
        return Brief("Concepts side by side, per hour", picked(self.summary, "days"), table)


def compare(
    scenario: Scenario | Market,
    concepts: Sequence[str] = CONCEPTS,
    *,
    progress: Progress | None = None,
) -> Comparison:
    """Solve several kinds of equilibrium, and set them beside each other and the observed price.

    By default the `concepts` are "competitive", "supply-function" and "cournot". A `Scenario`
    brings the observed price of its `history`. In the summary, each concept's
    `extra_cost_to_buyers` is its load times the amount by which its price exceeds the first
    concept's. The observed price is costed at the first concept's load. If the market has no
    outcome for a later concept, that concept is listed with its `error`.
    """
    concepts = list(dict.fromkeys([concepts] if isinstance(concepts, str) else concepts))
    for concept in concepts or [""]:
        require_known(concept, DEVIATIONS, "concept", "concepts")
    if not isinstance(scenario, Market):
        require_type(scenario, Scenario, "scenario")
    market = scenario if isinstance(scenario, Market) else scenario.market
    observed = (
        scenario.history.price if isinstance(scenario, Scenario) and scenario.history else None
    )

    def stage(number: int) -> Progress | None:
        total = _STEPS * (len(concepts) + 1)
        return progress and (
            lambda done, of: progress(_STEPS * number + _STEPS * done // of, total)
        )

    held_market(market.timeline, stage(0))
    results: dict[str, Summary] = {}
    prices, loads = {}, []
    for number, concept in enumerate(concepts, 1):
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "no equilibrium was found")  # the summary says so
                result = equilibrium(market, concept, observed=observed, progress=stage(number))
        except (InputError, SolveError) as error:
            if number == 1:
                raise
            results[concept] = {"is_equilibrium": False, "price": None, "error": str(error)}
            continue
        summary, prices[concept] = result.summary, result.periods["price"].to_numpy()
        loads.append(result.periods["load"].to_numpy())
        results[concept] = {key: value for key, value in summary.items() if key not in _OF_ALL}
        results[concept] |= _against(prices[concept], loads[-1], prices[concepts[0]])
        del result  # its table by producer is large

    whole = {key: summary[key] for key in _OF_ALL[2:]} | {"concepts": results}
    seen = ObservedPrice.of(market, observed)
    if seen is not None and np.isfinite(seen.values).any():
        prices["observed"] = seen.values
        whole["observed"] = {
            "price": float(np.nanmean(seen.values)),
            "cost_to_buyers": float(np.nanmean(seen.values * loads[0])),
            **_against(seen.values, loads[0], prices[concepts[0]]),
            "periods": int(np.isfinite(seen.values).sum()),
            "price_was_input": seen.was_input,
        }
    firms = [
        {"concept": concept, "firm": firm, **row}
        for concept, each in results.items()
        for firm, row in each.get("firms", {}).items()
    ]
    periods = pd.DataFrame({"time": market.timeline.local_times, **prices})
    return Comparison(whole, periods, pd.DataFrame(firms).infer_objects())


def _against(price: np.ndarray, load: np.ndarray, first_price: np.ndarray) -> Summary:
    points = np.nanpercentile(price, PERCENTILES).tolist()
    return {
        "extra_cost_to_buyers": float(np.nanmean((price - first_price) * load)),
        "price_percentiles": dict(zip(map(str, PERCENTILES), points, strict=True)),
    }
