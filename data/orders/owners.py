"""Who owns each participant of an auction, and which owners make one firm."""

from collections.abc import Mapping
from os import PathLike

import numpy as np
import pandas as pd

from ..errors import InputError, located, require_known
from ..reading import read_table
from ..reading.text import warn_of
from .columns import names, refuse
from .headers import headers_like, required_headers

_COLUMNS = ("participant", "owner", "share")
_OWNERS = {"participant": "participant|unit", "owner": "owner"}
_FIRMS = {"owner": "owner|participant|entity|legal|unit", "firm": "firm|group"}
_ROUNDING = 0.011  # thirds may be written as 0.33


def owner_table(given: object) -> pd.DataFrame | None:
    """A checked copy of a table, or of a dictionary from participants to their owners."""
    if given is None:
        return None
    if isinstance(given, Mapping):
        given = pd.DataFrame(list(given.items()), columns=_COLUMNS[:2])
    if not isinstance(given, pd.DataFrame):
        raise InputError("should be a table of participant, owner and share")
    for column in given:
        require_known(column, _COLUMNS, "column")
    owners = given.reindex(columns=_COLUMNS)
    for column in _COLUMNS[:2]:
        owners[column] = names(owners[column])
        refuse(owners, owners[column] == "", column, "is not a name")
    shares = pd.to_numeric(owners.share.fillna(1.0), errors="coerce").astype(float)
    refuse(owners, ~shares.between(0, 1), "share", "should be from 0 to 1")
    total = shares.groupby(owners.participant.to_numpy()).transform("sum")
    wrong = ~np.isclose(total, 1, atol=_ROUNDING)
    refuse(owners, wrong, "participant", "has owners whose shares do not add up to 1")
    return owners.assign(share=shares)


def holdings(
    participants: pd.Series, owners: pd.DataFrame | None, firms: Mapping[str, str]
) -> pd.DataFrame:
    """A row for each participant and owner, with its `firm` and `share`. Each may be its own."""
    named = pd.DataFrame({"participant": sorted(set(participants) - {""})}, dtype=object)
    table = named.assign(owner=None, share=1.0)
    if owners is not None:
        table = named.merge(owners, how="left")
    owner = table.owner.fillna(table.participant)
    pairs = zip(table.participant, owner, strict=True)
    firm = [firms.get(participant) or firms.get(name, name) for participant, name in pairs]
    share = table.share.fillna(1.0)
    share /= share.groupby(table.participant).transform("sum")
    return table.assign(owner=owner, firm=firm, share=share)


def read_owners(path: str | PathLike[str]) -> pd.DataFrame | None:
    table = read_table(path)
    warn_of(path, table.notes)
    header = required_headers(table, _OWNERS, "a table of owners")
    columns = {name: table.text(header[name]) for name in _OWNERS}
    if share := headers_like(table, {"share": "share"}).get("share"):
        columns["share"] = table.numbers(share)
    with located(path):
        return owner_table(pd.DataFrame(columns, pd.Index(table.lines, name="line")))


def read_firms(path: str | PathLike[str]) -> dict[str, str]:
    """From a table with a row for each owner. One without a firm stays its own."""
    table = read_table(path)
    warn_of(path, table.notes)
    header = required_headers(table, _FIRMS, "a table of firms")
    firms: dict[str, str] = {}
    owners, groups = (names(pd.Series(table.text(header[name]))) for name in _FIRMS)
    for row, (owner, firm) in enumerate(zip(owners, groups, strict=True)):
        if owner and firm and firms.setdefault(owner, firm) != firm:
            raise table.error(row, header["owner"], f"is already in the firm {firms[owner]!r}")
    return firms
