"""The rules that every cleared market obeys, whoever trades in it."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.sparse.linalg import splu

from ...data.grid import Network
from ..network.power_flow import PowerFlow, incidence

Fault = tuple[str, object, str, float]


class Audit:
    """Prices (periods by buses), flows (periods by branches) and what counts as an error."""

    def __init__(
        self,
        network: Network,
        prices: pd.DataFrame,
        flows: pd.DataFrame,
        volumes: np.ndarray,
        hours: float,
        tolerance: float,
    ) -> None:
        self.network, self.periods, self.hours = network, prices.index, hours
        self.tolerance = tolerance
        self.prices, self.flows = prices.to_numpy(), flows.to_numpy()
        self.power_error = tolerance * np.abs(volumes).max(initial=1.0)
        self.price_error = tolerance * np.nanmax(np.abs(self.prices), initial=1.0)
        self.money_error = self.power_error * self.price_error / tolerance * hours

    def within(
        self,
        rule: str,
        values: np.ndarray,
        low: np.ndarray | float,
        high: np.ndarray | float,
        names: Sequence[str],
        allowed: float | None = None,
    ) -> Iterator[Fault]:
        """A fault wherever `values` (periods by names) is out of bounds, or not a number."""
        error = np.maximum(low - values, values - high)
        for row, column in np.argwhere(~(error <= (allowed or self.power_error))):
            yield rule, self.periods[row], names[column], float(error[row, column])

    def of(
        self,
        name: str,
        rule: str,
        values: np.ndarray,
        low: np.ndarray | float,
        high: np.ndarray | float,
        allowed: float | None = None,
    ) -> Iterator[Fault]:
        """`within`, for one element's values by period."""
        column, low, high = (np.reshape(each, (-1, 1)) for each in (values, low, high))
        return self.within(rule, column, low, high, [name], allowed)

    def grid(self, injection: np.ndarray, line_prices: np.ndarray) -> Iterator[Fault]:
        """What each bus puts in leaves along its branches, and they carry what pays them best."""
        network, count = self.network, len(self.network.lines)
        leaving = self.flows @ incidence(network, network.lines + network.links)
        yield from self.within("balance", injection - leaving, 0, 0, network.buses)
        if network.lines:
            yield from self._lines(self.flows[:, :count], line_prices)
        rise = -np.nan_to_num(self.prices @ incidence(network, network.links).T)
        limits = network.link_limits(len(self.periods))
        yield from self._branches(self.flows[:, count:], rise, *limits, network.links)

    def payments(self, paid_out: np.ndarray, rent: np.ndarray) -> Iterator[Fault]:
        """In each period, buyers pay what sellers get plus the congestion rent."""
        left_over = (paid_out + rent)[:, None]
        yield from self.within("payments", left_over, 0, 0, ["market"], self.money_error)

    def _branches(
        self,
        flows: np.ndarray,
        worth: np.ndarray,
        low: np.ndarray,
        high: np.ndarray,
        branches: tuple,
    ) -> Iterator[Fault]:
        names = [branch.name for branch in branches]
        yield from self.within("limit", flows, low, high, names)
        least = np.where(worth > self.price_error, high, -np.inf)
        most = np.where(worth < -self.price_error, low, np.inf)
        yield from self.within("content", flows, least, most, names)

    def _lines(self, flows: np.ndarray, line_prices: np.ndarray) -> Iterator[Fault]:
        grid, lines = PowerFlow(self.network), self.network.lines
        yield from self._branches(flows, line_prices, grid.min_flow, grid.max_flow, lines)

        # Kirchhoff's voltage law: the angle differences that flows imply come from some angles.
        differences = flows / grid.susceptance + grid.shift
        free = np.setdiff1d(np.arange(len(grid.island)), grid.in_island.argmax(axis=0))
        across = grid.incidence[:, free]
        angles = splu((across.T @ across).tocsc()).solve(across.T @ differences.T)
        implied = ((across @ angles).T - grid.shift) * grid.susceptance
        yield from self.within("power flow", flows, implied, implied, [line.name for line in lines])

        # Turning one bus's angle must earn nothing, once the congested lines are paid for.
        rise = -np.nan_to_num(self.prices) @ grid.incidence.T
        gain = ((rise - line_prices) * grid.susceptance) @ grid.incidence
        gain /= np.maximum(abs(grid.susceptance) @ abs(grid.incidence), 1e-300)
        yield from self.within("content", gain, 0, 0, self.network.buses, self.price_error)


def best_volume(
    margin: np.ndarray, slope: np.ndarray | float, low: np.ndarray | float, high: np.ndarray | float
) -> np.ndarray:
    """The x in [low, high] that maximises margin * x - slope * x**2 / 2."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.clip(np.where(margin == 0, 0.0, margin / slope), low, high)
