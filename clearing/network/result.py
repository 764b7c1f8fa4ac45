"""What network clearing returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import cvxpy as cp
import numpy as np
import pandas as pd

from ...data.display.brief import Brief, Briefed
from ...data.grid import Case
from ...data.grid.network import SYSTEM
from ...solvers.status import SolveError, Status
from ..tables import as_lists, labels, period_table
from .arrays import committed_offers
from .declaration import Declaration
from .grid import Grid
from .power_flow import congestion_rent


@dataclass(frozen=True, eq=False, repr=False)
class NetworkResult(Briefed):
    """The prices, dispatch and payments of a cleared `Case`.

    Each table has a row for each period. Power is in MW, and `cost` and `welfare` are sums over the
    periods. Where one more MWh would cost more than one less would save, the price lies between the
    two, and solvers may differ. They may also divide output differently between offers of equal
    price.
    """

    case: Case
    status: Status
    prices: pd.DataFrame
    """By bus: the cost of one more MWh of load. NaN in an island where nobody can respond."""
    output: pd.DataFrame
    """By offer."""
    consumption: pd.DataFrame
    """By load: what is served, fixed and price-sensitive together."""
    shed: pd.DataFrame
    """By load: the fixed load that is not served."""
    charge: pd.DataFrame
    discharge: pd.DataFrame
    energy: pd.DataFrame
    """By store: MWh held at the end of the period."""
    flows: pd.DataFrame
    """By line and link, positive from `from_bus` to `to_bus`."""
    line_prices: pd.DataFrame
    """By line: the worth per MWh of more room on it, with the sign of the flow it holds back."""
    constraint_prices: dict[str, np.ndarray]
    """For each added constraint: the money saved per unit that it is loosened."""
    cost: float
    """Of the offers, fixed costs and starts included."""
    welfare: float
    """The value of price-sensitive load, less variable costs, starts and the price of what is shed.
    Fixed load has no stated value, so this can be negative."""
    _clear_as_one_zone: Callable[[], "NetworkResult"]
    on: pd.DataFrame = field(default_factory=pd.DataFrame)
    """By offer that is switched on and off: 1 or 0, or if `relaxed` the share that is on."""
    start_costs: pd.DataFrame = field(default_factory=pd.DataFrame)
    relaxed: bool = False
    gap: float = 0.0
    """If the search ran out of time, the most by which other decisions could raise welfare."""

    @cached_property
    def payments(self) -> pd.DataFrame:
        """Money to each participant at its bus's price. Buyers' is negative."""
        sold = pd.concat([self.output, -self.consumption, self.discharge - self.charge], axis=1)
        everyone = self.case.offers + self.case.all_loads + self.case.storage
        prices = np.nan_to_num(self.prices.to_numpy())[:, self.case.network.locate(everyone)]
        return sold * prices * self.case.period_hours

    @cached_property
    def offer_costs(self) -> pd.DataFrame:
        """Money by offer, fixed costs and starts included."""
        output, hours = self.output.to_numpy(), self.case.period_hours
        costs = [hours * offer.cost(output[:, i]) for i, offer in enumerate(self.case.offers)]
        table = pd.DataFrame(np.transpose(costs), self.output.index, self.output.columns)
        return table + self.start_costs.reindex_like(table).fillna(0.0)

    @cached_property
    def make_whole(self) -> pd.Series:
        """By offer that is switched on and off: what its payments leave unpaid of its costs.

        All periods count together. `fixed_cost` does not count, as it is due on or off.
        """
        units, hours = committed_offers(self.case), self.case.period_hours * len(self.output)
        names = [unit.name for unit in units]
        loss = (self.offer_costs[names] - self.payments[names]).sum().astype(float)
        loss -= [hours * unit.fixed_cost for unit in units]
        return loss.where(loss > 1e-6, 0.0).rename("make_whole")

    @cached_property
    def congestion_rent(self) -> pd.DataFrame:
        """By line and link: the flow times the rise in price along it."""
        rent = congestion_rent(self.case.network, self.prices, self.flows)
        return rent * self.case.period_hours

    @cached_property
    def system_price(self) -> pd.Series:
        """The price when the grid is ignored, and with it any added constraint on a flow.

        With one bus, it is that bus's price.
        """
        if len(self.case.network.buses) == 1:
            return self.prices.iloc[:, 0].rename(SYSTEM)
        try:
            return self._clear_as_one_zone().prices[SYSTEM]
        except SolveError as error:
            if error.reason != "unbounded":
                raise
            return pd.Series(np.nan, self.prices.index, name=SYSTEM)

    @property
    def summary(self) -> dict[str, object]:
        """Plain values for JSON. A market without lines also has `prices["system"]`."""
        zonal = {} if self.case.network.lines else {SYSTEM: self.system_price}
        return {
            "periods": labels(self.prices.index),
            "prices": as_lists(self.prices.assign(**zonal)),
            "currency": self.case.currency,
            "cost": self.cost,
            "welfare": self.welfare,
            "congestion_rent": float(self.congestion_rent.to_numpy().sum()),
            "output": as_lists(self.output),
            "consumption": as_lists(self.consumption),
            "shed": as_lists(self.shed.loc[:, self.shed.any()]),
            "storage": as_lists(self.discharge - self.charge),
            "flows": as_lists(self.flows),
            "line_prices": as_lists(self.line_prices.loc[:, self.line_prices.any()]),
            **({} if self.on.empty else self._commitment()),
            **({"gap": self.gap} if self.gap else {}),
        }

    def _commitment(self) -> dict[str, object]:
        return {
            "on": as_lists(self.on),
            "start_cost": float(self.start_costs.to_numpy().sum()),
            "make_whole": self.make_whole.to_dict(),
            "price_rule": "relaxed" if self.relaxed else "fixed decisions",
        }

    def _brief(self) -> Brief:
        figures = {
            "cost": self.cost,
            "currency": self.case.currency,
            "optimum": self.status.optimum,
        }
        return Brief("Prices at each bus", figures, self.prices.rename_axis("period"))


def network_result(
    model: Declaration,
    grid: Grid,
    added: dict[str, cp.Constraint],
    status: Status,
    clear_as_one_zone: Callable[[], NetworkResult],
) -> NetworkResult:
    case, network = model.case, model.case.network
    loads = [load.name for load in case.all_loads]
    stores = [store.name for store in case.storage]
    lines = [line.name for line in network.lines]
    links = [link.name for link in network.links]

    def solved(variable: str, names: Sequence[str]) -> np.ndarray:
        """Zero for the elements that have no such variable."""
        values = np.zeros((len(case.periods), len(names)))
        if variable in model.variables:
            column = {name: place for place, name in enumerate(names)}
            columns = [column[name] for name in model.elements[variable]]
            values[:, columns] = model.variables[variable].value
        return values

    def table(values: np.ndarray, names: Sequence[str]) -> pd.DataFrame:
        return period_table(values, case.periods, names)

    prices, line_prices = _prices(model, grid)
    shed, units = solved("shed", loads), model.elements.get("on", [])
    start_costs = model.arrays.get("start_cost", 0.0) * solved("start", units)
    return NetworkResult(
        case=case,
        status=status,
        prices=table(prices, network.buses),
        output=table(model.variables["output"].value, model.elements["output"]),
        consumption=table(model.arrays["fixed_load"] - shed + solved("elastic", loads), loads),
        shed=table(shed, loads),
        charge=table(solved("charge", stores), stores),
        discharge=table(solved("discharge", stores), stores),
        energy=table(solved("energy", stores), stores),
        flows=table(np.hstack([grid.line_flows(model), solved("transfer", links)]), lines + links),
        line_prices=table(line_prices, lines),
        constraint_prices={name: np.array(row.dual_value) for name, row in added.items()},
        cost=_cost(model) + float(start_costs.sum()),
        welfare=-status.objective - _steps_below_zero(model),
        _clear_as_one_zone=clear_as_one_zone,
        on=table(solved("on", units).round(8), units),
        start_costs=table(start_costs, units),
    )


def _prices(model: Declaration, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    multipliers = {name: model.rows[name].constraint.dual_value for name in model.price_weights}
    if any(values is None for values in multipliers.values()):
        raise SolveError(
            "this solver gives no prices for this model; try clarabel", "not applicable"
        )
    prices = np.sum(
        [multipliers[name] @ model.price_weights[name].T for name in multipliers], axis=0
    )
    island = grid.power_flow.island
    responsive = [place.indices for power, place in model.injections if power.variables()]
    prices[:, ~np.isin(island, island[np.concatenate(responsive)])] = np.nan
    return prices, grid.line_prices(model)


def _cost(model: Declaration) -> float:
    case, output = model.case, model.variables["output"].value
    hourly = sum(offer.cost(output[:, column]).sum() for column, offer in enumerate(case.offers))
    return float(hourly * case.period_hours)


def _steps_below_zero(model: Declaration) -> float:
    """The objective counts a step that starts below zero output from there, and not from zero."""
    start, rise = model.arrays["step_start"], model.arrays["step_rise"]
    return float((rise * start.clip(max=0)).sum() * model.case.period_hours)
