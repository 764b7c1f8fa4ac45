"""The indices themselves. Arrays are shaped (producer, period) or (firm, period)."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ....data.errors import InputError, require_known
from ....data.frozen import as_name
from ....data.grid import Case
from ....data.grid.fields import by_period
from ....data.periods.outlook import Conditions
from .outcomes import Outcome

Owners = Mapping[str, str]

_ROOM = 1e-3  # MW; nearer to a limit than this is at it


def hhi(quantities: pd.DataFrame | Case, *, owners: Owners | None = None) -> pd.Series:
    """The Herfindahl-Hirschman index in each period: the sum of squared percentage shares.

    Give a table with a row for each period and a column for each producer, or a `Case` for the
    shares of its offers' capacity. `owners` names the firm of any producer that is not its own.
    """
    table = capacities(quantities) if isinstance(quantities, Case) else quantities
    values = table.apply(pd.to_numeric, errors="coerce").to_numpy(float).T
    if (wrong := ~np.isfinite(values) | (values < 0)).any():
        column, row = np.argwhere(wrong)[0]
        cause = f"a share needs a finite amount of at least 0, not {table.iat[row, column]}"
        raise InputError(f"{cause} in period {table.index[row]}", str(table.columns[column]))
    _, owns = ownership([as_name(name) for name in table.columns], owners)
    return pd.Series(concentration(owns @ values), table.index, name="hhi")


def capacities(case: Case) -> pd.DataFrame:
    most = by_period(case.offers, "capacity", len(case.periods)).clip(min=0)
    return pd.DataFrame(most, case.periods, [offer.name for offer in case.offers])


def ownership(units: Sequence[str], owners: Owners | None) -> tuple[list[str], np.ndarray]:
    """The firms, and a matrix of firms by units with a 1 where one owns the other."""
    owners = {as_name(unit): firm for unit, firm in (owners or {}).items()}
    for unit in owners:
        require_known(unit, units, "producer", "owners")
    numbers, firms = pd.factorize(pd.Index([owners.get(unit, unit) for unit in units]))
    return list(firms), np.equal.outer(np.arange(len(firms)), numbers).astype(float)


def ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """NaN where `bottom` is not positive."""
    return top / np.where(bottom > 1e-9, bottom, np.nan)


def shares(amounts: np.ndarray) -> np.ndarray:
    return ratio(amounts, amounts.sum(axis=0))


def concentration(amounts: np.ndarray, counted: np.ndarray | bool = True) -> np.ndarray:
    """A firm that is not `counted` is taken for many small ones, which add nothing."""
    return ((100 * shares(amounts)) ** 2 * np.reshape(counted, (-1, 1))).sum(axis=0)


def without_each(owns: np.ndarray, capacity: np.ndarray, committed: np.ndarray) -> np.ndarray:
    """The capacity that is left when each firm withholds all that it has not committed."""
    unlimited = np.isinf(capacity)
    limited = np.where(unlimited, 0.0, capacity)
    left = limited.sum(axis=0) - owns @ (limited - committed)
    return np.where(unlimited.sum(axis=0) > owns @ unlimited, np.inf, left)


def lerner(now: Conditions, sold: Outcome) -> np.ndarray:
    """(price - marginal cost) / price, for each firm's most profitable MW that goes unsold.

    So a plant at full output shows none: its margin is scarcity rent. A firm that withholds
    nothing but sells some MW below their cost has a negative index.
    """
    room = _ROOM * now.shares

    def margin(change: np.ndarray) -> np.ndarray:
        """On the step that a small change of output leads to."""
        costs = [
            p.marginal_cost(x) for p, x in zip(now.producers, sold.thermal + change, strict=True)
        ]
        return ratio(sold.prices - costs + now.column("quadratic_cost") * change, sold.prices)

    withheld = (margin(room) * (sold.thermal < now.column("capacity") - room)).clip(min=0)
    withheld = np.maximum(withheld, sold.curtailed > room)
    dumped = (margin(-room) * (sold.thermal > now.column("min_output") + room)).clip(max=0)
    firms = [units for units in now.firms.values() if units]
    most = np.array([np.fmax.reduce(withheld[units]) for units in firms])
    least = np.array([np.fmin.reduce(dumped[units]) for units in firms])
    return np.where(most > 1e-9, most, least)
