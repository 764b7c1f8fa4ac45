"""Multipliers in the model's units, and the suffixes by which Pyomo passes them to and fro."""

from collections.abc import Collection, Sequence

import numpy as np
import pyomo.environ as pyo

from ..pyomo_types import Member, Model
from .nlp import Point
from .program import Program

OUTPUTS = ("dual", "ipopt_zL_out", "ipopt_zU_out")


def shadow_prices(point: Point, *, of_definitions: bool = True) -> np.ndarray:
    """In the order of `Program.priced`, where the definitions, which take longer, come last."""
    program = point.program
    prices = [
        -point.row_multipliers[:, : len(program.constraints)] * program.row_scale,
        -point.bound_multipliers * program.decision_scale,
    ]
    if of_definitions and program.substituted:
        by_shifts = point.nlp.sensitivities(point)[1][:, len(program.parameters) :]
        prices.append(by_shifts[:, : len(program.substituted)])
    return np.hstack(prices).mean(axis=0) / program.cost_scale


def suffix_values(point: Point, names: Collection[str]) -> dict[str, list[tuple[Member, float]]]:
    """What IPOPT would put into those of its output suffixes that are among `names`."""
    workspace = point.nlp.workspace
    program, prices = workspace.program, shadow_prices(point, of_definitions="dual" in names)
    rows, decisions = len(program.constraints), len(program.decisions)
    on_bounds = slice(rows, rows + decisions)
    result = {}
    if "dual" in names:
        duals = np.delete(prices, on_bounds).tolist()
        result["dual"] = list(zip(program.constraints + program.substituted, duals, strict=True))
    for name, side, bounds in zip(OUTPUTS[1:], (1, -1), workspace.limits, strict=False):
        if name in names:
            # Raising a lower bound can only add to the cost, and raising an upper one only save.
            share = np.where(
                side * program.cost_scale * prices[on_bounds] > 0, prices[on_bounds], 0
            )
            bounded = np.flatnonzero(np.isfinite(bounds[0]))
            result[name] = [(program.decisions[n], float(share[n])) for n in bounded]
    return result


def fill_suffixes(model: Model, point: Point) -> None:
    names = [name for name in OUTPUTS if _suffix(model, name) is not None]
    if names:
        for name, values in suffix_values(point, names).items():
            model.component(name).clear()
            model.component(name).update(values)


def given_multipliers(model: Model, program: Program) -> tuple[np.ndarray, np.ndarray] | None:
    """Those of the bounds and of the rows, scaled, if the model exports any for a warm start."""

    def read(name: str, members: Sequence[Member]) -> np.ndarray:
        suffix = _suffix(model, name)
        if suffix is None or not suffix.export_enabled():
            return np.zeros(len(members))
        return np.array([suffix.get(m, suffix.get(m.parent_component())) or 0.0 for m in members])

    on_bounds = read("ipopt_zL_in", program.decisions) + read("ipopt_zU_in", program.decisions)
    on_rows = read("dual", program.constraints)
    if not on_bounds.any() and not on_rows.any():
        return None
    scale = -program.cost_scale
    return scale * on_bounds / program.decision_scale, scale * on_rows / program.row_scale


def _suffix(model: Model, name: str) -> pyo.Suffix | None:
    suffix = model.component(name)
    return suffix if isinstance(suffix, pyo.Suffix) and suffix.active else None
