"""One price for a whole market, in closed form. `pool_model.py` states the same clearing."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property, partial
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from ..data.algebra import Values, clip, is_unlimited, minimum
from ..data.errors import InputError, require_known, require_producers
from ..data.periods.features import THESIS, require_only
from ..data.periods.outlook import Conditions, Outlook, pick
from ..solvers.status import SolveError
from .plant import operate, ramp_window, restraint

Competition = Literal["cournot", "supply-function"]
Midnight = Sequence[float] | np.ndarray | None  # each producer's thermal output just before it
POOL_FEATURES = THESIS | {"varying costs", "varying limits", "own cost"}
"""What a market may have where quantities or lines are bid, as in the thesis."""


@dataclass(frozen=True)
class Round:
    """One day's result in a market with a single price.

    Arrays are shaped (producer, period), and power is in MW.
    """

    bids: np.ndarray
    """Quantities with wind included, or the slopes of supply functions."""
    price: np.ndarray
    thermal: np.ndarray
    wind: np.ndarray
    """As sold: the forecast less what was curtailed."""
    curtailed: np.ndarray
    responsiveness: np.ndarray
    """The MW that each would have added per unit of price: none for a quantity or at a limit."""
    restraint: np.ndarray
    """What kept it within its energy budget: a cut in MW, or a rise in its offer's price."""

    @cached_property
    def output(self) -> np.ndarray:
        return self.thermal + self.wind

    @cached_property
    def supply(self) -> np.ndarray:
        return self.output.sum(axis=0)

    @cached_property
    def total_responsiveness(self) -> np.ndarray:
        return self.responsiveness.sum(axis=0)

    def take(self, periods: np.ndarray | slice) -> Self:
        return type(self)(*(pick(getattr(self, field.name), periods) for field in fields(self)))


def clear_pool(
    outlook: Outlook,
    bids: Mapping[str, ArrayLike],
    *,
    competition: Competition,
    before_midnight: Mapping[str, float] | None = None,
) -> Round:
    """Clear the outlook's first round. Each producer bids a number, or one for each period.

    A Cournot bid is a quantity, wind included, and is cut to what the plant can deliver. A supply
    function's bid is the slope in price = linear_cost + slope * thermal output.
    """
    now = outlook.rounds[0]
    require_only(now, POOL_FEATURES, "clear_pool")
    table = bid_table(now, bids, competition)
    before = None if before_midnight is None else by_name(now, before_midnight, "before_midnight")
    return CLEARINGS[competition](now, table, before)


def by_name(now: Conditions, values: Mapping[str, Values], field: str) -> list[Values]:
    """One value for each producer, in the market's order."""
    names = [producer.name for producer in now.producers]
    require_producers(values, names, field)
    if missing := [name for name in names if name not in values]:
        raise InputError(f"has nothing for {', '.join(missing)}", field)
    return [values[name] for name in names]


def bid_table(
    now: Conditions, bids: Mapping[str, ArrayLike], competition: Competition
) -> np.ndarray:
    require_known(competition, CLEARINGS, "competition")
    rows = zip(now.producers, by_name(now, bids, "bids"), strict=True)
    return np.array([checked_bid(p.name, bid, len(now.slope), competition) for p, bid in rows])


def checked_bid(name: str, bid: ArrayLike, periods: int, competition: Competition) -> np.ndarray:
    try:
        row = np.full(periods, np.asarray(bid, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"the bid of {name} must be one number or {periods} of them") from None
    if not np.isfinite(row).all():
        raise InputError(f"the bid of {name} is not a finite number")
    if competition == "supply-function" and row.min() <= 0:
        raise InputError(f"the slope that {name} bids must be positive, not {row.min():g}")
    return row


def demand_price(now: Conditions, load: Values) -> Values:
    return now.intercept - now.slope * load


def demand(now: Conditions, price: Values) -> Values:
    return (now.intercept - price) / now.slope


def clear_quantities(now: Conditions, bids: np.ndarray, before: Midnight = None) -> Round:
    thermal, curtailed, cuts = bids - now.wind, np.zeros(bids.shape), np.zeros(bids.shape)
    for i, producer in enumerate(now.producers):
        wanted = thermal[i].copy()
        thermal[i], cuts[i] = operate(producer, wanted, now.hours, _of(before, i))
        if producer.curtail:
            curtailed[i] = clip(thermal[i] - wanted, 0.0, now.wind[i])
    wind = now.wind - curtailed
    sold = thermal + wind
    price = np.broadcast_to(demand_price(now, sold.sum(axis=0)), bids.shape)
    return Round(sold, price, thermal, wind, curtailed, np.zeros(bids.shape), cuts)


def clear_supply_functions(now: Conditions, slopes: np.ndarray, before: Midnight = None) -> Round:
    """Periods clear in order, each within the ramp limits that the one before it leaves.

    A producer with an energy budget has its line raised all day, by just enough to keep to it.
    """
    costs = now.column("linear_cost")
    raised = np.zeros(len(costs))

    def dispatch(raised: np.ndarray) -> tuple[np.ndarray, ...]:
        return _dispatch(now, costs + raised[:, None], slopes, before)

    if any(producer.energy_budget is not None for producer in now.producers):
        raised = _water_values(now, lambda raised: now.hours * dispatch(raised)[1].sum(axis=1))
    price, thermal, low, high = dispatch(raised)
    curtailed = curtailment(now, thermal)
    return Round(
        slopes,
        np.broadcast_to(price, slopes.shape),
        thermal,
        now.wind - curtailed,
        curtailed,
        responsiveness(now, 1 / slopes, thermal, low, high),
        np.broadcast_to(raised[:, None], slopes.shape),
    )


CLEARINGS = {"cournot": clear_quantities, "supply-function": clear_supply_functions}


def curtailment(now: Conditions, thermal: np.ndarray) -> np.ndarray:
    """Wind that may be curtailed is offered at a price of zero, and gives way pro rata."""
    if not any(producer.curtail for producer in now.producers):
        return np.zeros(thermal.shape)
    offered = _curtailable(now)
    return offered * spilled((thermal + now.wind).sum(axis=0) - demand(now, 0), offered.sum(axis=0))


def spilled(glut: Values, curtailable: Values) -> Values:
    """The share of the curtailable wind that a glut, in MW, pushes out."""
    return clip(glut, 0.0, curtailable) / (curtailable + 1e-12)


def responsiveness(
    now: Conditions, of_line: Values, thermal: np.ndarray, low: Values, high: Values
) -> np.ndarray:
    """The MW that each producer adds per unit of price: its line's, and none at a limit."""
    return of_line * free_to_move(thermal, low, high, now.margins)


def free_to_move(thermal: Values, low: Values, high: Values, margin: Values) -> Values:
    """One between its limits. It falls to zero over the last `margin`, so that it has no jump."""
    free = minimum((thermal - low) / margin, 1.0)
    return free if is_unlimited(high) else free * minimum((high - thermal) / margin, 1.0)


def crossing_price(
    now: Conditions,
    fixed: Values,
    intercepts: np.ndarray,
    slopes: np.ndarray,
    low: Values,
    high: Values,
) -> np.ndarray:
    """Where demand meets `fixed` MW plus the lines clip((price - intercept) / slope, low, high).

    Excess supply rises with the price, so its sign where a line meets a limit tells whether that
    limit binds. No iteration is needed, and upper and lower limits may bind together.
    """
    spare = demand(now, 0) - fixed

    def price_with(free: Values, held: Values) -> np.ndarray:
        offered = (free * intercepts / slopes).sum(axis=0)
        return (spare - held + offered) / (1 / now.slope + (free / slopes).sum(axis=0))

    def excess_at(outputs: np.ndarray) -> np.ndarray:
        prices = intercepts + slopes * outputs
        excess = prices / now.slope - spare
        for b, beta, least, most in zip(intercepts, slopes, low, high, strict=True):
            excess += clip((prices - b) / beta, least, most)
        return excess

    price = price_with(1.0, 0.0)
    unlimited = (price - intercepts) / slopes
    at_low, at_high = unlimited < low, unlimited > high
    too_low, too_high = at_low.any(), at_high.any()
    if not (too_low or too_high):
        return price
    # Limits of one kind move the price away from those of the other.
    at_high = excess_at(high) <= 0 if too_high else at_high
    at_low = (excess_at(low) >= 0) & ~at_high if too_low else at_low
    held = np.where(at_high, high, np.where(at_low, low, 0.0))
    return price_with(~(at_high | at_low), held.sum(axis=0))


def _dispatch(
    now: Conditions, intercepts: np.ndarray, slopes: np.ndarray, before: Midnight
) -> tuple[np.ndarray, ...]:
    """Price, thermal output, and the limits that applied to it."""
    low, high = now.column("min_output"), now.column("max_output")
    if all(producer.ramp is None for producer in now.producers):
        return *dispatch_within(now, intercepts, slopes, low, high), low, high
    intercepts, low, high = np.broadcast_arrays(intercepts, low, high, slopes)[:3]
    reach = now.hours * np.array([[producer.ramp or np.inf] for producer in now.producers])
    previous, periods = None if before is None else np.array(before)[:, None], []
    for t in range(slopes.shape[1]):
        one = np.s_[:, t : t + 1]
        limits = low[one], high[one]
        if previous is not None:  # an outage does not wait for the ramp
            limits = tuple(np.clip(ramp_window(*limits, previous, reach), *limits))
        price, previous = dispatch_within(now.take(one[1]), intercepts[one], slopes[one], *limits)
        periods.append((price, previous, *limits))
    return tuple(np.concatenate(parts, axis=-1) for parts in zip(*periods, strict=True))


def dispatch_within(
    now: Conditions, intercepts: np.ndarray, slopes: np.ndarray, low: np.ndarray, high: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The price and each thermal output, from lines within limits."""
    wind = now.wind.sum(axis=0)
    price = crossing_price(now, wind, intercepts, slopes, low, high)
    if any(producer.curtail for producer in now.producers) and price.min() < 0:
        firm_wind = wind - _curtailable(now).sum(axis=0)
        without = crossing_price(now, firm_wind, intercepts, slopes, low, high)
        price = np.maximum(price, np.minimum(without, 0.0))
    return price, clip((price - intercepts) / slopes, low, high)


def clear_at_output(
    now: Conditions, i: int, output: np.ndarray, slopes: np.ndarray, *limits: np.ndarray
) -> Round:
    """The round in which producer i bids just the slope that sells `output`."""
    held = np.array(limits)
    held[:, i] = output
    price, thermal = dispatch_within(now, now.column("linear_cost"), slopes, *held)
    slopes[i] = np.maximum(price - now.producers[i].linear_cost, 1e-12) / np.maximum(output, 1e-12)
    curtailed, prices = curtailment(now, thermal), price[None].repeat(len(slopes), 0)
    shown = responsiveness(now, 1 / slopes, thermal, *limits)
    return Round(slopes, prices, thermal, now.wind - curtailed, curtailed, shown, np.zeros(0))


def _water_values(now: Conditions, energy: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The rise in each producer's line at which every energy budget holds."""
    from scipy.optimize import root

    limited = [i for i, producer in enumerate(now.producers) if producer.energy_budget is not None]
    budgets = np.array([now.producers[i].energy_budget for i in limited])
    most = max(now.intercept.max() - now.column("linear_cost").min(), 1.0)
    per_mwh = now.slope.mean() / (now.hours * len(now.slope))
    raised = np.zeros(len(now.producers))

    def energy_with(where: Values, values: Values) -> Values:
        trial = raised.copy()
        trial[where] = values
        return energy(trial)[where]

    def error(values: np.ndarray) -> np.ndarray:
        return np.minimum(values, per_mwh * (budgets - energy_with(limited, values)))

    for _ in range(100):
        for i in limited:
            raised[i] = restraint(now.producers[i], partial(energy_with, i), most)
        # Taking turns is sure but slow to finish, so Newton's method has a try after each.
        values = raised[limited] if len(limited) == 1 else root(error, raised[limited]).x
        if np.abs(error(values)).max() <= 1e-9 * most:
            raised[limited] = np.maximum(values, 0.0)
            return raised
    raise SolveError("clearing within the energy budgets did not converge", "not converged")


def _curtailable(now: Conditions) -> np.ndarray:
    return now.wind * now.column("curtail")


def _of(before: Midnight, i: int) -> float | None:
    return None if before is None else before[i]
