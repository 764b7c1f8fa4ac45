"""A book's hourly orders in all periods, cleared around whatever the active choices trade."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import sparse

from ...data.orders import OrderBook
from ...solvers.status import SolveError
from ..network.power_flow import incidence
from .choices import Choices
from .curves import Curves
from .splitting import Split, UnbalancedError, links_by_period, split

_REMEMBERED_SPLITS = 20_000


@dataclass(frozen=True)
class Outcome:
    """Every period's split, and the MW accepted of each of the choices' steps."""

    splits: list[Split]
    steps: np.ndarray

    def cells(self, field: str) -> np.ndarray:
        return np.concatenate([getattr(period, field) for period in self.splits])

    def ordered_cells(self) -> np.ndarray:
        zones = len(self.splits[0].level)
        return np.vstack([each.ordered + zones * t for t, each in enumerate(self.splits)])


class HourlyMarket:
    """The steps of an active complex order trade like any other hourly order."""

    def __init__(self, book: OrderBook, choices: Choices) -> None:
        self.book, self.zones = book, len(book.zones.buses)
        orders, network, periods = book.orders, book.zones, len(book.periods)
        end = orders.end_price.fillna(orders.price)
        columns = [
            book.zone_of_row,
            (orders.side == "sell").to_numpy(),
            np.minimum(orders.price, end).to_numpy(),
            np.maximum(orders.price, end).to_numpy(),
            orders.volume.to_numpy(),
        ]
        # Sorted by content, so that even rounding does not depend on the order of the rows.
        traded = (rows[columns[-1][rows] > 0] for rows in book.hourly_rows)
        self._rows = [rows[np.lexsort([c[rows] for c in columns])] for rows in traded]
        self.curves = [Curves(self.zones, *(c[each] for c in columns)) for each in self._rows]
        """By period, without the steps of complex orders."""
        self.extreme_prices = np.array(
            [[np.nan] * 2 if each.is_empty else each.price[[0, -1]] for each in self.curves]
        )
        """By period, the lowest and the highest price that an hourly order names."""

        steps = choices.steps
        step_columns = [steps.cell % self.zones, steps.sign > 0, *[steps.price] * 2, steps.volume]
        self._step_columns = [column.to_numpy() for column in step_columns]
        self._step_choice = steps.choice.to_numpy()
        starts = steps.period.searchsorted(np.arange(1, periods))
        self._steps = np.split(np.arange(len(steps)), starts)

        self.links = links_by_period(network, periods)
        self.flow_limits = [limit.ravel() for limit in network.link_limits(periods)]
        leaving = incidence(network, network.links)
        self.exports = sparse.kron(sparse.eye_array(periods), leaving, format="csr")
        """What a MW on each link, period by period, takes out of each cell."""
        self._known: dict[tuple[int, bytes, bytes], tuple[Split, np.ndarray]] = {}

    def clear(self, injection: np.ndarray, active: np.ndarray) -> Outcome:
        """`injection` is in MW by cell."""
        splits, steps = [], np.zeros(len(self._step_choice))
        for period, row in enumerate(injection.reshape(-1, self.zones)):
            try:
                cleared, steps[self._offered(period, active)] = self._split(period, row, active)
            except UnbalancedError as error:
                raise self._explained(error, period) from None
            splits.append(cleared)
        return Outcome(splits, steps)

    def price_bounds(
        self, injection: np.ndarray, active: np.ndarray, periods: Iterable[int]
    ) -> np.ndarray:
        """Each cell's lowest and highest clearing price in these periods; elsewhere the limits."""
        by_period = injection.reshape(-1, self.zones)
        low, high = np.full(by_period.shape, -np.inf), np.full(by_period.shape, np.inf)
        for period in periods:
            try:
                cleared, _ = self._split(period, by_period[period], active)
            except UnbalancedError:
                continue
            low[period], high[period] = cleared.lowest_price, cleared.highest_price
        return np.clip([low.ravel(), high.ravel()], *self.book.price_limits)

    def accepted(self, outcome: Outcome, active: np.ndarray) -> np.ndarray:
        """MW for each row of the book, and zero for those that are not hourly."""
        accepted = np.zeros(len(self.book.orders))
        for period, (rows, cleared) in enumerate(zip(self._rows, outcome.splits, strict=True)):
            accepted[rows] = self._with_steps(period, active).accepted(cleared.level)[: len(rows)]
        return accepted

    def curves_with(self, active: np.ndarray) -> Iterator[tuple[Curves, int]]:
        """For each cell, its period's curves with the steps of the active choices, and its zone."""
        for period in range(len(self.curves)):
            yield from product([self._with_steps(period, active)], range(self.zones))

    def _offered(self, period: int, active: np.ndarray) -> np.ndarray:
        return self._steps[period][active[self._step_choice[self._steps[period]]]]

    def _with_steps(self, period: int, active: np.ndarray) -> Curves:
        steps, curves = self._offered(period, active), self.curves[period]
        return curves.plus(*(c[steps] for c in self._step_columns)) if len(steps) else curves

    def _split(
        self, period: int, injection: np.ndarray, active: np.ndarray
    ) -> tuple[Split, np.ndarray]:
        key = period, injection.tobytes(), self._offered(period, active).tobytes()
        if key not in self._known:
            if len(self._known) > _REMEMBERED_SPLITS:
                self._known.clear()
            curves = self._with_steps(period, active)
            cleared = split(curves, self.links[period], injection)
            steps = slice(len(self._rows[period]), None)
            self._known[key] = cleared, curves.accepted(cleared.level, steps)
        return self._known[key]

    def _explained(self, error: UnbalancedError, period: int) -> SolveError:
        zones = np.array(self.book.zones.buses)[error.zones].tolist()
        label, lacking = self.book.periods[period], "sell" if error.gap > 0 else "buy"
        return SolveError(
            f"no feasible result: in period {label}, {' and '.join(zones)} has "
            f"{abs(error.gap):,.6g} MW too few {lacking} orders for the flow that a "
            "negative capacity forces",
            "infeasible",
            ("balance", label, zones[0]),
        )
