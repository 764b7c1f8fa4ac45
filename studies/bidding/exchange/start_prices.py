"""In each period, the price from which a unit that is switched on and off is worth running.

A few scenarios cannot place it. If the only one with 67 at nine is dear all morning, a model of
them runs the unit from 67, and on a real day starts it for that one hour. So these prices are
chosen for each unit by itself, on many more scenarios, by dynamic programming over the periods.
"""

import numpy as np

from ....clearing.fleet.market_case import offers_of
from ....clearing.trading.operation import State
from ....data.grid import Offer
from ....data.trading.prospect import Prospect

USUAL_RUN = 4.0  # hours over which a start that no scenario foresaw is to pay for itself
_LEVELS = np.linspace(-1, 1, 9)  # standard deviations of the error of a day's mean price
_CHOICES = np.linspace(-1, 1, 61) * np.abs(np.linspace(-1, 1, 61))  # closer near the unit's cost
_OUTPUTS = 11
_LONG_TIME = 12.0  # hours


def start_prices(prospect: Prospect, state: State) -> dict[str, np.ndarray]:
    """By unit. They ignore minimum times and budgets, so a unit ruled by those gets none."""
    budgeted = {each.name for each in prospect.plants.producers if each.energy_budget is not None}
    prices = _many_scenarios(prospect)
    return {
        unit.name: _best_prices(unit, prospect, prices, state.was_on[unit.name][-1])
        for unit in offers_of(prospect.plants)
        if unit.has_commitment and np.any(unit.start_cost) and not np.any(unit.min_output)
        if unit.name not in budgeted and max(unit.min_up, unit.min_down) < _LONG_TIME
    }


def _many_scenarios(prospect: Prospect) -> np.ndarray:
    """Each error of the forecast with both signs, and each of those at several levels."""
    errors = prospect.prices - prospect.forecast[:, None]
    levels = _LEVELS * np.sqrt(np.mean(errors[: len(prospect.times)].mean(axis=0) ** 2))
    errors = np.hstack([errors, -errors])[..., None] + levels
    return prospect.forecast[:, None] + errors.reshape(len(errors), -1)


def _best_prices(unit: Offer, prospect: Prospect, prices: np.ndarray, was_on: float) -> np.ndarray:
    periods, hours = len(prospect.times), prospect.plants.hours
    most, start_cost = (np.broadcast_to(v, len(prices)) for v in (unit.capacity, unit.start_cost))
    outputs = np.linspace(np.minimum(unit.min_load, most), most, _OUTPUTS).clip(min=1e-6)
    costs = unit.variable_cost(outputs)
    margin = hours * (outputs[..., None] * prices - costs[..., None]).max(axis=0)
    # The choices lie around break-even, as far as the price at which one period pays for a start.
    break_even, one_period = (costs / outputs).min(axis=0), start_cost / (outputs[-1] * hours)
    choices = break_even[:, None] + one_period[:, None] * _CHOICES
    margin[periods - 1] += _value_of_running(margin[periods:], start_cost[periods:])
    unusual = np.abs(_CHOICES - hours / max(unit.min_up, USUAL_RUN))  # it settles ties

    value, before, links = np.zeros(1), np.full((prices.shape[1], 1), was_on), []
    for t in range(periods):
        on = 1.0 * (prices[t][:, None] >= choices[t])  # scenarios by choices
        reached = value[:, None] - start_cost[t] * (1 - before).T @ on
        links.append(reached.argmax(axis=0))
        value, before = reached.max(axis=0) + margin[t] @ on - 1e-3 * unusual, on
    chosen = [value.argmax()]
    for link in links[:0:-1]:
        chosen.append(link[chosen[-1]])
    return choices[np.arange(periods), chosen[::-1]]


def _value_of_running(margin: np.ndarray, start_cost: np.ndarray) -> np.ndarray:
    """By scenario: how much more these later periods earn if the unit is on before them."""
    if_off = if_on = np.zeros(margin.shape[1])
    for earned, cost in zip(margin[::-1], start_cost[::-1], strict=True):
        running = if_on + earned
        if_off, if_on = np.maximum(if_off, running - cost), np.maximum(if_off, running)
    return if_on - if_off
