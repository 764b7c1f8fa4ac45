"""The thesis's qualitative findings. One holds only if it does so in every case that it covers."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...analyses.game.strategy_game import StrategyGame
from .. import Finding
from .tables import Case, Outcome, in_words, printed_outcomes

NAIVE, ONE, MULTI = STRATEGIES = "naive", "one-step", "multi-step"
WINDS, ELASTICITIES = ("none", "foreseen", "forecast"), ("low", "medium", "high")
COURNOT, SUPPLY = BOTH = "cournot", "supply-function"
HORIZONS = range(1, 9)
# Each is the open range in which a relative change must lie.
UP, DOWN, LITTLE = (0, np.inf), (-np.inf, 0), (-0.01, 0.01)

Changes = list[tuple[Case, Case]]


class Claim(NamedTuple):
    """From the first case of each change to the second, each quantity moves as `expected`."""

    source: str
    text: str
    changes: Changes
    expected: dict[str, tuple[float, float]]

    def test(self, outcome: Outcome) -> Finding:
        """The evidence also says how the claim fares in the thesis's own tables."""
        moves = self._moves(outcome, self.changes)
        printed = printed_outcomes()
        shown = [change for change in self.changes if printed.keys() >= set(change)]
        ours, theirs = self._holds(moves), self._holds(self._moves(printed.__getitem__, shown))
        ranges = "; ".join(f"{in_words(key)} {_span(moves[key])}" for key in moves)
        counts = f"{ours.sum()} of {len(ours)} cases (its tables: {theirs.sum()} of {len(theirs)})"
        return Finding(f"thesis {self.source}", self.text, bool(ours.all()), f"{counts}: {ranges}")

    def _moves(self, outcome: Outcome, changes: Changes) -> dict[str, np.ndarray]:
        return {
            key: np.array([_value(outcome(b), key) / _value(outcome(a), key) for a, b in changes])
            - 1
            for key in self.expected
        }

    def _holds(self, moves: dict[str, np.ndarray]) -> np.ndarray:
        inside = [(a < moves[key]) & (moves[key] < b) for key, (a, b) in self.expected.items()]
        return np.all(inside, axis=0)


def _span(moves: np.ndarray) -> str:
    return " to ".join(dict.fromkeys(f"{100 * end:+.3g}%" for end in (moves.min(), moves.max())))


def _value(means: Mapping[str, float], key: str) -> float:
    if key == "output":
        return means["output_1"] + means["output_2"]
    return means["profit_2"] / means["profit_1"] if key == "rival_lead" else means[key]


def _cases(
    competitions: Iterable[str],
    *pairs: tuple[str, str],
    winds: Sequence[str] = WINDS,
    elasticities: Sequence[str] = ELASTICITIES,
) -> list[Case]:
    markets: Iterable[Any] = product(competitions, winds, elasticities)
    return [Case(*market, *pair) for market, pair in product(markets, pairs)]


def _change(cases: list[Case], **change: Any) -> Changes:
    return [(case, case._replace(**change)) for case in cases]


def _switches(competition: str) -> tuple[Changes, Changes, Changes]:
    """Producer 1 takes up one-step; producer 2 follows; producer 1 goes on to multi-step."""
    return (
        _change(_cases([competition], (NAIVE, NAIVE)), first=ONE),
        _change(_cases([competition], (ONE, NAIVE)), second=ONE),
        _change(_cases([competition], (ONE, ONE)), first=MULTI),
    )


def _of_cournot_strategies() -> Iterator[Claim]:
    leads, follows, plans = _switches(COURNOT)
    text = "Cournot: one-step pays against a naive rival, who loses"
    yield Claim("4.5.1, 5.4.1", text, leads, {"profit_1": UP, "profit_2": DOWN})
    text = "Cournot: the naive rival gains by taking up one-step too"
    yield Claim("4.5.1, 5.4.1", text, follows, {"profit_2": UP})
    text = "Cournot: multi-step pays against a one-step rival, who loses"
    yield Claim("4.5.2, 5.4.2", text, plans, {"profit_1": UP, "profit_2": DOWN})
    planning = _cases([COURNOT], (MULTI, ONE), winds=["none", "forecast"], elasticities=["medium"])
    both_plan = _change(planning, second=MULTI)
    text = "Cournot: if the rival plans too, both lose"
    yield Claim("4.5.2", text, both_plan, {"profit_1": DOWN, "profit_2": DOWN})
    text = "Cournot: each switch raises output and welfare, and lowers the price"
    expected = {"output": UP, "welfare": UP, "price": DOWN}
    yield Claim("4.5, 9.1", text, leads + follows + plans + both_plan, expected)


def _of_supply_function_strategies() -> Iterator[Claim]:
    leads, follows, plans = _switches(SUPPLY)
    text = "Supply functions: one-step pays against a naive rival, who gains too"
    yield Claim("7.4.1, 8.4.1", text, leads, {"profit_1": UP, "profit_2": UP})
    text = "Supply functions: the naive rival gains by taking up one-step too"
    yield Claim("7.4.1, 8.4.1", text, follows, {"profit_2": UP})
    text = "Supply functions: multi-step pays against a one-step rival, who gains too"
    yield Claim("7.4.2, 8.4.2", text, plans, {"profit_1": UP, "profit_2": UP})
    text = "Supply functions: the rival gains more than the producer that switches"
    yield Claim("7.4", text, leads + plans, {"rival_lead": UP})
    text = "Supply functions: each switch lowers output and welfare, and raises the price"
    expected = {"output": DOWN, "welfare": DOWN, "price": UP}
    yield Claim("7.5, 8.5", text, leads + follows + plans, expected)


def _of_elasticity() -> Iterator[Claim]:
    strategic = _cases(BOTH, (ONE, ONE), (MULTI, ONE), elasticities=["low"])
    elastic = _change(strategic, elasticity="high")
    text = "Against strategic producers, elastic demand lowers the price and raises output"
    yield Claim("4.5, 7.4", text, elastic, {"price": DOWN, "output": UP})
    text = "Elastic demand lowers strategic producers' profits"
    yield Claim("4.5, 7.4", text, elastic, {"profit_1": DOWN, "profit_2": DOWN})
    text = "Supply functions: elastic demand lowers the slopes that are bid"
    changes = [change for change in elastic if change[0].competition == SUPPLY]
    yield Claim("7.4", text, changes, {"slope_1": DOWN, "slope_2": DOWN})
    yield Claim("9.1", "Elastic demand raises welfare", elastic, {"welfare": UP})


def _of_wind() -> Iterator[Claim]:
    calm = _cases(BOTH, (ONE, NAIVE), (ONE, ONE), (MULTI, ONE), winds=["none"])
    windy = _change(calm, wind="foreseen") + _change(calm, wind="forecast")
    text = "Wind raises output and welfare, and lowers the price"
    yield Claim("5.5, 8.5", text, windy, {"output": UP, "welfare": UP, "price": DOWN})
    text = "Wind raises both producers' profits"
    yield Claim("5.5, 8.5", text, windy, {"profit_1": UP, "profit_2": UP})
    text = "Supply functions: wind makes a planner bid a steeper slope"
    changes = [(a, b) for a, b in windy if (a.competition, a.first) == (SUPPLY, MULTI)]
    yield Claim("8.4.2", text, changes, {"slope_1": UP})


def _of_forecasts() -> Iterator[Claim]:
    def forecast(competitions: Iterable[str], *pairs: tuple[str, str]) -> Changes:
        cases = _cases(competitions, *pairs, winds=["foreseen"], elasticities=["medium"])
        return _change(cases, wind="forecast")

    text = "Forecasts in place of foresight move the price and welfare little (under 1%)"
    changes = forecast(BOTH, (ONE, ONE), (MULTI, ONE))
    yield Claim("5.4, 8.4", text, changes, {"price": LITTLE, "welfare": LITTLE})
    text = "Cournot, one-step: forecasts favour producer 2, whose errors are smaller"
    yield Claim("5.4.1", text, forecast([COURNOT], (ONE, ONE)), {"profit_1": DOWN, "profit_2": UP})
    text = "Cournot: forecasts favour a planner, at its rival's cost"
    changes = forecast([COURNOT], (MULTI, ONE))
    yield Claim("5.4.2", text, changes, {"profit_1": UP, "profit_2": DOWN})
    text = "Supply functions: forecasts cost both producers a little (under 1%)"
    changes, loss = forecast([SUPPLY], (ONE, ONE), (MULTI, ONE)), (LITTLE[0], 0)
    yield Claim("8.4", text, changes, {"profit_1": loss, "profit_2": loss})


CLAIMS = (
    *_of_cournot_strategies(),
    *_of_supply_function_strategies(),
    *_of_elasticity(),
    *_of_wind(),
    *_of_forecasts(),
)


def findings(outcome: Outcome) -> list[Finding]:
    return [*(claim.test(outcome) for claim in CLAIMS), _dilemma(outcome), *_of_horizon(outcome)]


def _payoffs(outcome: Outcome, market: Case, strategies: Sequence[str]) -> pd.DataFrame:
    pairs = pd.MultiIndex.from_product([strategies] * 2, names=["1", "2"])
    means = [outcome(market._replace(first=first, second=second)) for first, second in pairs]
    return pd.DataFrame([(m["profit_1"], m["profit_2"]) for m in means], pairs, pairs.names)


def _dilemma(outcome: Outcome) -> Finding:
    markets = _cases([COURNOT], (ONE, ONE), elasticities=["medium"])
    games = [StrategyGame(_payoffs(outcome, market, [NAIVE, ONE])) for market in markets]
    count = sum(bool(game.prisoners_dilemma) for game in games)
    text = "Cournot: the choice between naive and one-step is a prisoner's dilemma"
    return Finding("thesis 4.5.1", text, count == len(games), f"{count} of {len(games)} cases")


def pair_table(outcome: Outcome) -> pd.DataFrame:
    """Daily profits of all nine pairs, of which the thesis prints at most five."""
    tables = {}
    for market in _cases(BOTH, (ONE, ONE), winds=["forecast"], elasticities=["medium"]):
        game = StrategyGame(_payoffs(outcome, market, STRATEGIES))
        verdicts = np.where(game.payoffs.index.isin(game.equilibria), "yes", "")
        tables[market.competition] = game.payoffs.add_prefix("daily profit ").assign(Nash=verdicts)
    return pd.concat(tables, names=["competition", "producer 1", "producer 2"]).reset_index()


def horizon_table(outcome: Outcome) -> pd.DataFrame:
    """A Cournot planner's daily profit against a one-step rival, with each kind of wind."""
    profits = {
        case.wind: [outcome(case._replace(horizon=n))["profit_1"] for n in HORIZONS]
        for case in _cases([COURNOT], (MULTI, ONE), elasticities=["medium"])
    }
    return pd.DataFrame({"horizon": HORIZONS, **profits})


def _of_horizon(outcome: Outcome) -> Iterator[Finding]:
    profits = horizon_table(outcome).set_index("horizon")
    rises, best = (profits.diff().iloc[1:] > 0).all(), profits.idxmax()

    def finding(source: str, text: str, wind: str, holds: bool) -> Finding:
        first, *_, last = 100 * (profits[wind] / profits[wind].max() - 1)
        evidence = (
            f"horizon {best[wind]} pays most; against it, horizon {HORIZONS[0]} pays "
            f"{first:+.3g}% and horizon {HORIZONS[-1]} {last:+.3g}%"
        )
        return Finding(f"thesis {source}", f"Cournot, {text}", bool(holds), evidence)

    text = "a planner's profit rises with its horizon"
    yield finding("4.5.2", f"no wind: {text}", "none", rises["none"])
    yield finding("5.4.2", f"foreseen wind: {text}", "foreseen", rises["foreseen"])
    peaks = HORIZONS[0] < best["forecast"] < HORIZONS[-1]
    yield finding("5.4.2", f"forecast wind: {text} up to a peak, then falls", "forecast", peaks)
    text = "Cournot, forecast wind: the best horizon is shorter than without wind"
    evidence = f"it is {best['forecast']} with wind and {best['none']} without"
    yield Finding("thesis 5.4.2", text, bool(best["forecast"] < best["none"]), evidence)
