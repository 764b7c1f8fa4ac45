"""The mathematics of network clearing: one function for each kind of participant, and the grid.

Every variable and parameter is a matrix of periods by elements, and costs are per hour.
"""

import cvxpy as cp
import numpy as np
from scipy import sparse

from .arrays import committed_offers, elastic_loads, min_periods, price_rises
from .declaration import Declaration
from .power_flow import PowerFlow, at_buses, incidence
from .transport import angle_rows

PER_UNIT = 100.0  # MW. With angles, solvers converge only if flows are of the order of one.


def offers(m: Declaration) -> None:
    x, given = m.variable("output", m.case.offers), m.given
    names = m.elements["output"]
    m.costs.append(cp.multiply(given.linear_cost, x))
    if m.arrays["quadratic_cost"].any():
        m.costs.append(cp.multiply(given.quadratic_cost, cp.square(x)) / 2)
    m.require("min_output", x >= given.min_output, names, m.finite("min_output"))
    m.require("max_output", x <= given.max_output, names, m.finite("max_output"))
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


def commitment(m: Declaration) -> None:
    """`on` is the share of a unit that runs. `on_or_off` makes it all or nothing."""
    if "min_load" not in m.arrays:
        return
    units = committed_offers(m.case)
    on, start = (m.variable(name, units, bounds=(0, 1)) for name in ("on", "start"))
    above_min_load = m.variable("above_min_load", units, bounds=(0, np.inf))
    names, given = m.elements["on"], m.given
    output = m.variables["output"] @ _among_offers(m).T
    m.costs.append(cp.multiply(given.start_cost, start) / m.case.period_hours)
    m.require("min_load", output == cp.multiply(given.min_load, on) + above_min_load, names)
    m.require("max_load", above_min_load <= cp.multiply(given.load_range, on), names)
    # Implied by the last, but it spares the simplex method a third of its steps.
    m.require("most_above", above_min_load <= given.most_above, names)
    m.require("start", _stops(m) >= 0, names)


def minimum_times(m: Declaration) -> None:
    """Over one period, these only say that a start is a real one, which matters to a ramp."""
    if "on" not in m.variables:
        return
    up, down = min_periods(m.case, "min_up"), min_periods(m.case, "min_down")
    ramped = np.isfinite([unit.ramp for unit in committed_offers(m.case)])
    if not ((up > 1) | (down > 1) | ramped).any():
        return
    on, names, given = m.variables["on"], m.elements["on"], m.given
    started = m.recent(m.variables["start"], up) + given.started_earlier
    stopped = m.recent(_stops(m), down) + given.stopped_earlier
    m.require("min_up", started <= on, names, (up > 1) | ramped)
    m.require("min_down", stopped <= 1 - on, names, (down > 1) | ramped)


def _stops(m: Declaration) -> cp.Expression:
    """What starts and does not add to the share that is on has stopped."""
    on, given = m.variables["on"], m.given
    rise = cp.multiply(given.has_past, on - m.before(on) - given.initially_on)
    return m.variables["start"] - rise


def _among_offers(m: Declaration) -> cp.Constant:
    """Committed offers by all offers, with a 1 where they are the same."""
    committed = np.flatnonzero([offer.has_commitment for offer in m.case.offers])
    return cp.Constant(sparse.eye_array(len(m.case.offers), format="csr")[committed], "committed")


def ramps(m: Declaration) -> None:
    """A unit may always start to its `min_load`, and stop from it."""
    x, names, given = m.variables["output"], m.elements["output"], m.given
    change = x - m.before(x) - given.initial_output
    up = down = given.ramp
    if "on" in m.variables:
        up += cp.multiply(given.start_jump, m.variables["start"]) @ _among_offers(m)
        down += cp.multiply(given.stop_jump, _stops(m)) @ _among_offers(m)
    m.require("ramp_up", change <= up, names, m.finite("ramp"))
    m.require("ramp_down", -change <= down, names, m.finite("ramp"))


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
    """A store may share a period between charging and discharging. `one_way` forbids that."""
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
    in_use = cp.multiply(given.power_per_charge, charge) + discharge
    m.require("storage_power", in_use <= given.storage_power, names)
    m.require("max_charge", charge <= given.max_charge, names, m.arrays["power_per_charge"] == 0)
    m.injections.append((discharge - charge, at_buses(m.case.network, stores)))


def links(m: Declaration) -> None:
    if not (joined := m.case.network.links):
        return
    flow, names = m.variable("transfer", joined), m.elements["transfer"]
    m.require("min_transfer", flow >= m.given.min_transfer, names, m.finite("min_transfer"))
    m.require("max_transfer", flow <= m.given.max_transfer, names, m.finite("max_transfer"))
    m.injections.append((-flow, incidence(m.case.network, joined)))


MARKET = (
    offers,
    steps,
    commitment,
    minimum_times,
    ramps,
    fixed_demand,
    elastic_demand,
    storage,
    links,
)


def on_or_off(m: Declaration, is_on: cp.Variable | np.ndarray) -> None:
    """`is_on` is a boolean variable, to take the decisions, or the numbers once they are taken."""
    m.require("on_or_off", m.variables["on"] == is_on, m.elements["on"])


def one_way(m: Declaration, charges: cp.Variable | np.ndarray, where: np.ndarray) -> None:
    """Where marked, a store either `charges` or may discharge: a boolean variable, or numbers."""
    charge, discharge, names = m.variables["charge"], m.variables["discharge"], m.elements["charge"]
    m.require("charging", charge <= cp.multiply(m.given.max_charge, charges), names, where)
    most = cp.multiply(m.given.storage_power, 1 - charges)
    m.require("discharging", discharge <= most, names, where)


def grid_in_shift_factors(
    m: Declaration, power_flow: PowerFlow, lines: np.ndarray, flow: cp.Expression | None
) -> None:
    """Balance in each island, and the limits of some `lines`, with their `flow`."""
    network = m.case.network
    islands = _islands(m, power_flow)
    m.require("balance", m.weighted_injection(power_flow.in_island, "in_island") == 0, islands)
    m.price_weights = {"balance": -power_flow.in_island / m.case.period_hours}
    if flow is None:
        return
    names = [network.lines[line].name for line in lines]
    shift_factors = power_flow.shift_factors(lines)
    m.price_weights["power_flow"] = -shift_factors / m.case.period_hours
    caused = m.weighted_injection(shift_factors, "shift_factors")
    loop_flow = _each_period(m, power_flow.loop_flow[lines], "loop_flow")
    m.require("power_flow", caused + loop_flow == flow, names)
    _line_limits(m, flow, power_flow, lines)


def grid_in_angles(
    m: Declaration, power_flow: PowerFlow, lines: np.ndarray, named_flow: cp.Expression | None
) -> None:
    """Balance at each bus, and the limits of all lines. `named_flow` is that of some `lines`."""
    network, hours = m.case.network, m.case.period_hours
    names = [line.name for line in network.lines]
    flow = PER_UNIT * cp.Variable((len(m.case.periods), len(names)), name="flow")
    follows_angles, reference = angle_rows(power_flow, flow.T, PER_UNIT)
    m.require("angles", follows_angles.expr.T == 0, names)
    m.require("reference", reference.expr.T == 0, _islands(m, power_flow))
    at_bus = sparse.eye_array(len(network.buses), format="csr")
    leaving = flow @ cp.Constant(power_flow.incidence, "incidence")
    surplus = m.weighted_injection(at_bus, "at_bus") - leaving
    m.require("balance", surplus / PER_UNIT == 0, network.buses)
    m.price_weights = {"balance": -at_bus / PER_UNIT / hours}
    _line_limits(m, flow / PER_UNIT, power_flow, np.arange(len(names)), PER_UNIT)
    if named_flow is not None:
        m.require("power_flow", flow[:, lines] == named_flow, [names[line] for line in lines])


def _islands(m: Declaration, power_flow: PowerFlow) -> list[str]:
    """Each is named after its first bus."""
    return [m.case.network.buses[bus] for bus in power_flow.in_island.argmax(axis=0)]


def _line_limits(
    m: Declaration, flow: cp.Expression, power_flow: PowerFlow, lines: np.ndarray, unit: float = 1
) -> None:
    names = [m.case.network.lines[line].name for line in lines]
    low, high = power_flow.min_flow[lines] / unit, power_flow.max_flow[lines] / unit
    m.require("min_flow", flow >= _each_period(m, low, "min_flow"), names, np.isfinite(low))
    m.require("max_flow", flow <= _each_period(m, high, "max_flow"), names, np.isfinite(high))


def _each_period(m: Declaration, values: np.ndarray, name: str) -> cp.Constant:
    finite = np.nan_to_num(values, posinf=0, neginf=0)
    return cp.Constant(np.tile(finite, (len(m.case.periods), 1)), name)
