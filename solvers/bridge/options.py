"""IPOPT's options: the bridge's defaults, and a user's, read as the `ipopt` program reads them."""

import io
import re
from collections.abc import Mapping
from contextlib import redirect_stdout, suppress
from functools import cache
from typing import TypeAlias

import casadi as ca

from ..status import SolveError

Option: TypeAlias = str | float
Options: TypeAlias = Mapping[str, Option]

GENERAL: Options = {
    "print_level": 0,
    "sb": "yes",
    "bound_relax_factor": 1e-10,
    "honor_original_bounds": "yes",
}
"""IPOPT's own defaults, but silent and strict about bounds."""

SMALL_AND_EXACT: Options = {
    **GENERAL,
    "option_file_name": "",  # or a stray ipopt.opt would change results
    "tol": 1e-9,
    "acceptable_iter": 0,  # "acceptable" is not solved
    "max_iter": 1000,
    # These systems are small, so MUMPS's preparations would cost more than they save.
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_pivot_order": 2,  # approximate minimum fill
    "mumps_mem_percent": 100,
    "min_refinement_steps": 0,
}
WARM: Options = {
    "warm_start_init_point": "yes",
    "mu_init": 1e-10,
    "warm_start_bound_push": 1e-7,
    "warm_start_bound_frac": 1e-7,
    "warm_start_slack_bound_push": 1e-7,
    "warm_start_slack_bound_frac": 1e-7,
    "warm_start_mult_bound_push": 1e-9,
    "max_iter": 20,  # a warm start that needs more was not one
}

_SYNONYMS = {"maxit": "max_iter", "outlev": "print_level"}
_FOR_THE_AMPL_LIBRARY = ("solver", "wantsol", "halt_on_ampl_error")


class OptionError(SolveError):
    """IPOPT has no such option, or it cannot have that value."""


def understood(options: Options) -> dict[str, Option]:
    """`options` under IPOPT's own names and types."""
    result: dict[str, Option] = {}
    for name, value in options.items():
        name = name.removeprefix("OF_")
        if name not in _FOR_THE_AMPL_LIBRARY and value is not None:
            result[_SYNONYMS.get(name, name)] = _typed(value)
    if result.get("nlp_scaling_method") == "user-scaling":
        result["nlp_scaling_method"] = "none"  # the program is scaled before IPOPT sees it
    return result


def time_limit(options: Options) -> float:
    return min(float(options.get(name, "inf")) for name in ("max_wall_time", "max_cpu_time"))


def check(options: Options) -> None:
    """Raise `OptionError` for the first option that IPOPT rejects."""
    tried: dict[str, Option] = {}
    for name, value in options.items():
        tried[name] = value
        try:
            if _trial(tried)[0] != "Invalid_Option":
                continue
            cause = "this build of IPOPT lacks it"
        except (RuntimeError, NotImplementedError) as error:
            cause = "there is no such option" if "No such" in str(error) else "not a valid value"
        raise OptionError(f"IPOPT cannot take {name}={value!r}: {cause}", "not applicable")


@cache
def version() -> tuple[int, ...]:
    (numbers,) = re.findall(r"Ipopt version (\d+)\.(\d+)\.(\d+)", _trial({"print_level": 5})[1])
    return (*map(int, numbers), 0)


def _trial(options: Options) -> tuple[str, str]:
    """The outcome and the log of a tiny solve."""
    x = ca.SX.sym("x")
    settings = {"ipopt": {**SMALL_AND_EXACT, **options}, "print_time": False}
    with redirect_stdout(io.StringIO()) as log:
        solver = ca.nlpsol("trial", "ipopt", {"x": x, "f": x * x}, settings)
        solver(x0=1)
    return solver.stats()["return_status"], log.getvalue()


def _typed(value: Option) -> Option:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return value
    for number in (int, float):
        with suppress(ValueError):
            return number(str(value))
    return str(value)
