"""Read a MATPOWER case file (format version 2) as MATPOWER's DC optimal power flow sees it."""

import math
import re
import warnings
from contextlib import suppress
from itertools import compress, pairwise
from pathlib import Path

import numpy as np

from ..errors import InputError, located, require_unique
from ..frozen import as_name
from ..reading import read_text
from ..reading.names import quoted
from .case import Case
from .network import Line, Link, Network
from .participants import Load, Offer

Row = dict[str, float]
CostFields = dict[str, float | list[tuple[float, float]]]  # of an `Offer`

# The columns that a DC model reads, by MATPOWER's names and numbers. Costs are read by position.
_COLUMNS = {
    "bus": {"BUS_I": 1, "BUS_TYPE": 2, "PD": 3, "GS": 5},
    "gen": {"GEN_BUS": 1, "GEN_STATUS": 8, "PMAX": 9, "PMIN": 10},
    "branch": {"F_BUS": 1, "T_BUS": 2, "BR_X": 4, "RATE_A": 6, "TAP": 9, "SHIFT": 10}
    | {"BR_STATUS": 11, "ANGMIN": 12, "ANGMAX": 13},
    "dcline": {"F_BUS": 1, "T_BUS": 2, "BR_STATUS": 3, "PMIN": 10, "PMAX": 11}
    | {"LOSS0": 16, "LOSS1": 17},
}
_FEWEST_COLUMNS = {"bus": 5, "gen": 10, "branch": 11, "gencost": 5, "dcline": 17, "dclinecost": 5}
_DESCRIPTIVE = re.compile(r"version|baseMVA|areas|gentype|genfuel|\w+_names?|f|et|success")
_ASSIGNMENT = re.compile(
    r"\s*mpc\.(?P<field>[\w.]+)\s*=\s*"
    r"(?P<value>\[[^\[\]]*\]|\{[^{}]*\}|'[^'\n]*'|\"[^\"\n]*\"|[-+.\w]+)[ \t]*(?:;|$)",
    re.MULTILINE,
)
_QUOTED_OR_COMMENT = re.compile(
    r"('[^'\n]*')|^[ \t]*%\{\s*$[\s\S]*?^[ \t]*%\}|%.*|\.\.\..*\n", re.M
)
_OUT_OF_SERVICE = 4  # a bus type
_PIECEWISE, _POLYNOMIAL = 1, 2
# As shares of a cost: how far rounding may lift a point, and how little a bend is no bend.
_ROUNDING, _STRAIGHT = 1e-4, 1e-7


def read_matpower(path: str | Path) -> Case:
    text = read_text(path)
    with located(path):
        fields = _fields(text)
        network = _network(fields)
        loads = [
            Load(name=f"load {bus}", bus=bus, fixed=row["PD"])
            for row in _rows(fields, "bus")
            if row["PD"] and (bus := as_name(row["BUS_I"])) in network.positions
        ]
        return Case(network=network, offers=_offers(fields), loads=tuple(loads))


def read_matpower_network(path: str | Path) -> Network:
    """The bare grid of a case, without its generators and loads."""
    text = read_text(path)
    with located(path):
        return _network(_fields(text))


def _fields(text: str) -> dict[str, str]:
    """The text of each `mpc.NAME = VALUE`. Any other code could change the data, so is refused."""
    code = _QUOTED_OR_COMMENT.sub(lambda match: match[1] or " ", text)
    fields = {match["field"]: match["value"] for match in _ASSIGNMENT.finditer(code)}
    if not fields:
        raise InputError("is not a MATPOWER case of format version 2: it sets no mpc.bus")
    for line in _ASSIGNMENT.sub("", code).splitlines():
        if not re.fullmatch(r"\s*(function\b.*|end|return)?[\s;]*", line):
            raise InputError(
                f"{line.strip()[:60]!r} is not plain data, and MATLAB code is not run; "
                "if the file is complete, save it again with MATPOWER's savecase"
            )
    for field, value in fields.items():
        understood = field in _FEWEST_COLUMNS or _DESCRIPTIVE.fullmatch(field)
        if not understood and value.strip("[]{} \n"):
            raise InputError("cannot be represented; remove it to clear without it", f"mpc.{field}")
    if fields.get("version", "2").strip("'\"") != "2":
        raise InputError(f"only format 2 is read, not {fields['version']}", "mpc.version")
    return fields


def _matrix(fields: dict[str, str], name: str) -> list[list[float]]:
    if name not in fields and not name.startswith("dcline"):
        raise InputError("is missing", f"mpc.{name}")
    rows: list[list[float]] = []
    lines = re.split("[;\n]", fields.get(name, "").strip("[]").replace(",", " "))
    for number, cells in enumerate(filter(None, map(str.split, lines)), start=1):
        with located(f"mpc.{name}, row {number}"):
            rows.append(list(map(_number, cells)))
            if len(cells) < (fewest := _FEWEST_COLUMNS[name]):
                raise InputError(f"has {len(cells)} columns, but needs at least {fewest}")
            if len(cells) != len(rows[0]) and not name.endswith("cost"):
                raise InputError(f"has {len(cells)} columns, but row 1 has {len(rows[0])}")
    return rows


def _number(text: str) -> float:
    """As MATLAB writes it: with a decimal point, no thousands mark, and Inf for no limit."""
    with suppress(ValueError):
        if not math.isnan(number := float(text)):
            return number
    raise InputError(f"{text!r} is not a number")


def _rows(fields: dict[str, str], name: str) -> list[Row]:
    columns = _COLUMNS[name].items()
    return [
        {column: row[number - 1] for column, number in columns if number <= len(row)}
        for row in _matrix(fields, name)
    ]


def _in_service(fields: dict[str, str], name: str, status: str, *ends: str) -> dict[int, Row]:
    """By row number, the elements that are switched on and at buses in service."""
    off = {row["BUS_I"] for row in _rows(fields, "bus") if row["BUS_TYPE"] == _OUT_OF_SERVICE}
    return {
        number: row
        for number, row in enumerate(_rows(fields, name), start=1)
        if row[status] > 0 and not any(row[end] in off for end in ends)
    }


def _network(fields: dict[str, str]) -> Network:
    buses = _rows(fields, "bus")
    with located("mpc.bus"):
        require_unique(as_name(row["BUS_I"]) for row in buses)
    buses = [row for row in buses if row["BUS_TYPE"] != _OUT_OF_SERVICE]
    if any(any(row[4:]) for row in _matrix(fields, "dclinecost")):
        raise InputError("a cost on a DC line cannot be represented", "mpc.dclinecost")
    lines, links, ties = [], [], []
    for number, row in _in_service(fields, "branch", "BR_STATUS", "F_BUS", "T_BUS").items():
        with located(f"mpc.branch, row {number}"):
            if not row["BR_X"] and row["SHIFT"]:
                raise InputError("shifts the phase, so it needs a reactance other than zero")
            lines.append(_line(row))
            ties.append(not row["BR_X"])
    for number, row in _in_service(fields, "dcline", "BR_STATUS", "F_BUS", "T_BUS").items():
        with located(f"mpc.dcline, row {number}"):
            links.append(_link(row, number))
    with located("mpc.baseMVA"):
        base_mva = _number(fields.get("baseMVA", ""))
    network = Network(
        buses=[row["BUS_I"] for row in buses],
        lines=lines,
        links=links,
        shunts={row["BUS_I"]: row["GS"] for row in buses if row["GS"]},
        base_mva=base_mva,
    )
    return _joined(network, list(compress(network.lines, ties))) if any(ties) else network


def _joined(network: Network, ties: list[Line]) -> Network:
    """With the buses at the ends of these lines, which have no reactance, as one node.

    One bus of a node takes all its lines. Each of the others hangs from it by an unlimited line,
    and so keeps its name and its participants, and has the same price.
    """
    from scipy.cluster.hierarchy import DisjointSet

    nodes = DisjointSet(network.buses)
    for tie in ties:
        nodes.merge(tie.from_bus, tie.to_bus)
    lines = []
    for line in network.lines:
        if not nodes.connected(line.from_bus, line.to_bus):
            lines.append(line.replace(from_bus=nodes[line.from_bus], to_bus=nodes[line.to_bus]))
        elif line.shift:
            raise InputError(f"line {line.name} shifts the phase between buses that are joined")
    lines += [
        Line(name=f"{bus} joined to {nodes[bus]}", from_bus=bus, to_bus=nodes[bus], reactance=1)
        for bus in network.buses
        if nodes[bus] != bus
    ]
    if rated := [tie.name for tie in ties if 0 < tie.rating < math.inf]:
        cause = "have no reactance, so their buses are joined and their ratings set aside"
        warnings.warn(f"the lines {quoted(rated)} {cause}", stacklevel=2)
    return network.replace(lines=lines)


def _line(row: Row) -> Line:
    low, high = row.get("ANGMIN", 0), row.get("ANGMAX", 0)
    limited = bool(low or high)  # two zeros mean no limit, and so does a full turn
    return Line(
        from_bus=as_name(row["F_BUS"]),
        to_bus=as_name(row["T_BUS"]),
        reactance=row["BR_X"] or 1.0,  # a line without one is then taken out by `_joined`
        rating=row["RATE_A"],
        tap=row["TAP"] or 1.0,
        shift=row["SHIFT"],
        min_angle=low if limited and low > -360 else None,
        max_angle=high if limited and high < 360 else None,
    )


def _link(row: Row, number: int) -> Link:
    if row["LOSS0"] or row["LOSS1"]:
        raise InputError("losses on a DC line (LOSS0, LOSS1) cannot be represented")
    return Link(
        name=f"DC{number}",
        from_bus=as_name(row["F_BUS"]),
        to_bus=as_name(row["T_BUS"]),
        capacity=row["PMAX"],
        reverse_capacity=-row["PMIN"],
    )


def _offers(fields: dict[str, str]) -> tuple[Offer, ...]:
    if not fields.get("gencost", "").strip("[]; \t\n"):
        raise InputError(
            "is missing, so this is a power-flow case, without costs. Add a row for each "
            "generator, as in mpc.gencost = [2 0 0 2 30 0; ...] for 30 per MWh; or write a "
            "scenario that has this file under [network], with [[offers]] and [[loads]]",
            "mpc.gencost",
        )
    costs, count = _matrix(fields, "gencost"), len(_matrix(fields, "gen"))
    if len(costs) not in (count, 2 * count):  # a second half prices reactive power
        raise InputError(f"has {len(costs)} rows for {count} generators", "mpc.gencost")
    offers = []
    for number, row in _in_service(fields, "gen", "GEN_STATUS", "GEN_BUS").items():
        with located(f"mpc.gen and mpc.gencost, row {number}"):
            limits = {"min_output": row["PMIN"], "max_output": row["PMAX"]}
            cost = _cost(costs[number - 1], row["PMAX"])
            offer = Offer(name=f"G{number}", bus=as_name(row["GEN_BUS"]))
            offers.append(offer.replace(**limits, **cost))
    return tuple(offers)


def _cost(row: list[float], max_output: float) -> CostFields:
    model, count = row[0], row[3]
    if model not in (_PIECEWISE, _POLYNOMIAL):
        raise InputError(f"cost model {model:g} is neither 1 (piecewise linear) nor 2 (polynomial)")
    size = 2 * count if model == _PIECEWISE else count
    if size not in range(len(row) - 3):
        raise InputError(f"NCOST calls for {size:g} numbers, but {len(row) - 4} follow it")
    numbers = row[4 : 4 + int(size)]
    if not np.isfinite(numbers).all():
        raise InputError("a cost should be finite")
    if model == _PIECEWISE:
        return _piecewise_cost(numbers[::2], numbers[1::2], max_output)
    *higher, square, linear, constant = [0, 0, 0, *numbers]
    if any(higher):
        raise InputError("a cost of degree above 2 cannot be represented")
    return {"fixed_cost": constant, "linear_cost": linear, "quadratic_cost": 2 * square}


def _piecewise_cost(outputs: list[float], costs: list[float], max_output: float) -> CostFields:
    if len(outputs) < 2 or any(right <= left for left, right in pairwise(outputs)):
        raise InputError("a piecewise-linear cost needs two or more points of rising output")
    corners = _convex_corners(np.column_stack([outputs, costs]))
    prices = np.diff(corners[:, 1]) / np.diff(corners[:, 0])
    # As in MATPOWER, the end segments go on beyond the points. Steps count their cost from zero.
    ends = [*corners[1:-1, 0], max(outputs[-1], max_output, 0)]
    cost_at_zero = max(corners[:-1, 1] - prices * corners[:-1, 0])
    return {"fixed_cost": cost_at_zero, "steps": list(zip(ends, prices, strict=True))}


def _convex_corners(points: np.ndarray) -> np.ndarray:
    """Of points (output, cost), those where the price rises. Rounding may have lifted the rest."""
    size, corners = np.abs(points[:, 1]).max(), [points[0]]
    for point in points[1:]:
        while len(corners) > 1:
            chord = np.transpose([corners[-2], point])
            if corners[-1][1] < np.interp(corners[-1][0], *chord) - _STRAIGHT * size:
                break
            corners.pop()
        corners.append(point)
    excess = points[:, 1] - np.interp(points[:, 0], *np.transpose(corners))
    if excess.max() > _ROUNDING * size:
        raise InputError(
            f"the cost is not convex: its price falls at {points[excess.argmax(), 0]:g} MW"
        )
    return np.array(corners)
