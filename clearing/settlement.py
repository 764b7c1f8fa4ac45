"""Who is paid what, once the wind has blown."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ..data.markets.imbalance import Imbalance
from ..data.periods.outlook import Conditions
from ..data.plants.producer import Producer
from .plant import operate
from .pool import Midnight, Round

Amount = TypeVar("Amount", float, np.ndarray)
"""Numbers or a model's symbols, singly or in arrays."""


@dataclass(frozen=True)
class Settlement:
    """Arrays are shaped (producer, period). Power is in MW, and money is for the whole period."""

    thermal: np.ndarray
    """As produced."""
    imbalance: np.ndarray
    """Delivered less sold."""
    profit: np.ndarray
    social_cost: np.ndarray
    """The variable cost, plus that of the balancing energy which the imbalance called for."""


def hourly_profit(
    producer: Producer,
    price: Amount,
    sold: Amount,
    thermal: Amount,
    contract: Amount,
    contract_price: Amount,
) -> Amount:
    """With the forward contract settled against the price."""
    revenue = price * (sold - contract) + contract_price * contract
    return revenue - producer.fixed_cost - producer.variable_cost(thermal)


def profit(
    now: Conditions, i: int, price: np.ndarray, sold: np.ndarray, thermal: np.ndarray
) -> np.ndarray:
    """Producer i's profit in each period."""
    forward = now.contract[i], now.contract_price[i]
    return now.hours * hourly_profit(now.producers[i], price, sold, thermal, *forward)


def consumer_benefit(now: Conditions, load: np.ndarray) -> np.ndarray:
    """For each period of a pool: the area under the line, less the cap on unserved fixed load."""
    fixed = 0.0 if now.fixed is None else now.fixed
    elastic, shed = np.maximum(load - fixed, 0) * now.has_line, np.maximum(fixed - load, 0)
    area = (now.intercept - now.slope * (fixed + elastic / 2)) * elastic
    return now.hours * (area - (now.price_cap * shed if np.isfinite(now.price_cap) else 0.0))


def forecast_errors(cleared: Round, actual_wind: np.ndarray) -> np.ndarray:
    """Wind beyond what was sold. A producer that is curtailing has no use for more."""
    errors = actual_wind - cleared.wind
    return np.where(cleared.curtailed > 0, np.minimum(errors, 0.0), errors)


def real_time_premium(
    rules: Imbalance, premium: np.ndarray | float, errors: np.ndarray
) -> np.ndarray:
    """The real-time price less the day-ahead price."""
    return premium - rules.slope * errors.sum(axis=0)


def imbalance_premium(rules: Imbalance, premium: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """What each imbalance earns per hour, beyond its value at the day-ahead price."""
    earned = premium * errors
    return earned if rules.pricing == "one-price" else np.minimum(earned, 0.0)


def settle(
    actual: Conditions,
    cleared: Round,
    before: Midnight = None,
    rules: Imbalance | None = None,
    premium: np.ndarray | float = 0.0,
) -> Settlement:
    """Without `rules`, thermal plant covers the wind's error as far as its limits allow.

    Beyond them, a surplus is spilled and a shortfall is bought at the day-ahead price.
    """
    errors, thermal = forecast_errors(cleared, actual.wind), cleared.thermal
    if rules is None:
        thermal = thermal.copy()
        for i, producer in enumerate(actual.producers):
            # Last night's error may have left a plant too far from today's schedule to ramp to it.
            if errors[i].any() or (producer.ramp is not None and producer.wind is not None):
                start = None if before is None else before[i]
                thermal[i], _ = operate(producer, thermal[i] - errors[i], actual.hours, start)
        imbalance = np.minimum(thermal - (cleared.thermal - errors), 0.0)
        real_time, extra = cleared.price, np.zeros(errors.shape)
    else:
        imbalance, premium = errors, real_time_premium(rules, premium, errors)
        real_time, extra = cleared.price + premium, imbalance_premium(rules, premium, errors)
    delivered = cleared.output + imbalance
    units = range(len(thermal))
    profits = [profit(actual, i, cleared.price[i], delivered[i], thermal[i]) for i in units]
    costs = np.array([actual.producers[i].variable_cost(thermal[i]) for i in units])
    return Settlement(
        thermal,
        imbalance,
        np.array(profits) + actual.hours * extra,
        actual.hours * (costs - real_time * imbalance),
    )
