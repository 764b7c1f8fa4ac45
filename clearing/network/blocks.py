"""The mathematics of network clearing: one function for each kind of participant, and the grid.

Every variable and parameter is a matrix of periods by elements, and costs are per hour.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from ...data.grid import Case
from .arrays import elastic_loads, price_rises
from .power_flow import PowerFlow, at_buses, incidence


@dataclass(frozen=True)
class Rows:
    """A constraint with a row for each period and element that `where` marks, period by period."""

    constraint: cp.Constraint
    elements: Sequence[str]
    where: np.ndarray

    def spread(self, values: np.ndarray) -> np.ndarray:
        """One value for each row, as periods by elements, with zero where there is no row."""
        table = np.zeros(self.where.shape)
        table[self.where] = np.ravel(values)
        return table


@dataclass
class Declaration:
    """What the blocks read (the first five fields) and what they write (the rest)."""

    case: Case
    arrays: dict[str, np.ndarray]
    given: SimpleNamespace
    """A parameter for each of `arrays`."""
    variables: dict[str, cp.Variable]
    elements: dict[str, Sequence[str]]
    """The names of each variable's columns."""
    rows: dict[str, Rows] = field(default_factory=dict)
    costs: list[cp.Expression] = field(default_factory=list)
    injections: list[tuple[cp.Expression, sparse.csr_array]] = field(default_factory=list)
    """Power put into the grid, with the matrix that takes it from elements to buses."""
    price_weights: dict[str, np.ndarray] = field(default_factory=dict)
    """For each constraint that load enters, buses by elements: prices per unit of multiplier."""

    @property
    def constraints(self) -> dict[str, cp.Constraint]:
        return {name: rows.constraint for name, rows in self.rows.items()}

    def variable(self, name: str, elements: Sequence[Any]) -> cp.Variable:
        """Made once, so that a user's constraints outlive a new declaration."""
        if name not in self.variables:
            self.variables[name] = cp.Variable((len(self.case.periods), len(elements)), name=name)
            self.elements[name] = [element.name for element in elements]
        return self.variables[name]

    def require(
        self, name: str, constraint: cp.Constraint, elements: Sequence[str], where: Any = True
    ) -> None:
        where = np.broadcast_to(where, constraint.shape)
        if where.all():
            self.rows[name] = Rows(constraint, elements, where)
        elif where.any():
            left, right = constraint.args
            self.rows[name] = Rows(type(constraint)(left[where], right[where]), elements, where)

    def finite(self, name: str) -> np.ndarray:
        return np.isfinite(self.arrays[name])

    def before(self, variable: cp.Variable) -> cp.Expression:
        """The value one period earlier, and zero in the first."""
        return cp.Constant(sparse.eye_array(variable.shape[0], k=-1), name="lag") @ variable

    def weighted_injection(self, weights: np.ndarray, name: str) -> cp.Expression:
        """Net injection (periods by buses) times `weights` (buses by anything)."""
        terms = [power @ cp.Constant(place @ weights, name) for power, place in self.injections]
        return sum(terms[1:], terms[0])


def offers(m: Declaration) -> None:
    x, given = m.variable("output", m.case.offers), m.given
    names = m.elements["output"]
    m.costs.append(cp.multiply(given.linear_cost, x))
    if m.arrays["quadratic_cost"].any():
        m.costs.append(cp.multiply(given.quadratic_cost, cp.square(x)) / 2)
    m.require("min_output", x >= given.min_output, names)
    m.require("max_output", x <= given.max_output, names, m.finite("max_output"))
    change = x - m.before(x) - given.initial_output
    m.require("ramp_up", change <= given.ramp, names, m.finite("ramp"))
    m.require("ramp_down", -change <= given.ramp, names, m.finite("ramp"))
    m.injections.append((x, at_buses(m.case.network, m.case.offers)))


def steps(m: Declaration) -> None:
    """A stepped cost is the first price, plus each rise times the output beyond its step."""
    if not (rises := price_rises(m.case)):
        return
    beyond, names = m.variable("beyond_step", rises), m.elements["beyond_step"]
    output = m.variables["output"][:, [rise.offer for rise in rises]]
    m.costs.append(cp.multiply(m.given.step_rise, beyond))
    m.require("step_start", beyond >= output - m.given.step_start, names)
    m.require("step_floor", beyond >= 0, names)


def fixed_demand(m: Declaration) -> None:
    if not (loads := m.case.all_loads):
        return
    place = at_buses(m.case.network, loads)
    m.injections.append((-m.given.fixed_load, place))
    if m.case.shedding_price is not None:
        shed, names = m.variable("shed", loads), m.elements["shed"]
        m.costs.append(m.case.shedding_price * shed)
        m.require("min_shed", shed >= 0, names)
        m.require("max_shed", shed <= m.given.sheddable, names)
        m.injections.append((shed, place))


def elastic_demand(m: Declaration) -> None:
    if not (loads := elastic_loads(m.case)):
        return
    q, names, given = m.variable("elastic", loads), m.elements["elastic"], m.given
    m.costs.append(-cp.multiply(given.intercept, q))
    if m.arrays["slope"].any():
        m.costs.append(cp.multiply(given.slope, cp.square(q)) / 2)
    m.require("min_elastic", q >= 0, names)
    m.require("max_elastic", q <= given.max_elastic, names, m.finite("max_elastic"))
    m.injections.append((-q, at_buses(m.case.network, loads)))


def storage(m: Declaration) -> None:
    if not (stores := m.case.storage):
        return
    charge, discharge, energy = (m.variable(v, stores) for v in ("charge", "discharge", "energy"))
    names, given = m.elements["energy"], m.given
    stored = cp.multiply(given.stored_per_charge, charge)
    drawn = cp.multiply(given.drawn_per_discharge, discharge)
    held = m.before(energy) + given.initial_energy
    m.require("energy_balance", energy == held + stored - drawn, names)
    m.require("min_energy", energy >= given.min_energy, names)
    m.require("max_energy", energy <= given.max_energy, names)
    m.require("min_charge", charge >= 0, names)
    m.require("min_discharge", discharge >= 0, names)
    # A store may do both by turns within a period, which pays only at negative prices.
    m.require("storage_power", charge + discharge <= given.storage_power, names)
    m.injections.append((discharge - charge, at_buses(m.case.network, stores)))


def links(m: Declaration) -> None:
    if not (joined := m.case.network.links):
        return
    flow, names = m.variable("transfer", joined), m.elements["transfer"]
    m.require("min_transfer", flow >= m.given.min_transfer, names, m.finite("min_transfer"))
    m.require("max_transfer", flow <= m.given.max_transfer, names, m.finite("max_transfer"))
    m.injections.append((-flow, incidence(m.case.network, joined)))


MARKET = (offers, steps, fixed_demand, elastic_demand, storage, links)


def grid(m: Declaration, power_flow: PowerFlow, flows: dict[int, cp.Variable]) -> None:
    """Balance in each island, and the limits of the lines in `flows`, keyed by their position."""
    network = m.case.network
    islands = [network.buses[bus] for bus in power_flow.in_island.argmax(axis=0)]
    m.require("balance", m.weighted_injection(power_flow.in_island, "in_island") == 0, islands)
    m.price_weights = {"balance": -power_flow.in_island / m.case.period_hours}
    if not flows:
        return
    lines = np.array(list(flows))
    names = [network.lines[line].name for line in lines]
    flow = cp.vstack(list(flows.values())).T
    loop_flow, low, high = (
        np.broadcast_to(values[lines], flow.shape)
        for values in (power_flow.loop_flow, power_flow.min_flow, power_flow.max_flow)
    )
    shift_factors = power_flow.shift_factors(lines)
    m.price_weights["power_flow"] = -shift_factors / m.case.period_hours
    caused = m.weighted_injection(shift_factors, "shift_factors")
    m.require("power_flow", caused + cp.Constant(loop_flow, "loop_flow") == flow, names)
    m.require("min_flow", flow >= _named(low, "min_flow"), names, np.isfinite(low))
    m.require("max_flow", flow <= _named(high, "max_flow"), names, np.isfinite(high))


def _named(limits: np.ndarray, name: str) -> cp.Constant:
    return cp.Constant(np.nan_to_num(limits, posinf=0, neginf=0), name)
