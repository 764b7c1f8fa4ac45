"""Every call and command line that fitted a release still fits."""

import json
from pathlib import Path

import pytest

from interface import breaks, commands, fields, find, parameters

RECORDS = sorted(Path(__file__).parent.glob("*/interface.json"))


def faults(entry, old, flags):
    if entry.startswith("gridbid "):
        return list(breaks(old, flags.get(entry.removeprefix("gridbid "), {})))
    name, _, member = entry.partition(":")
    try:
        thing = find(name)
        if member in fields(thing) and old is None:
            return []
        thing = getattr(thing, member) if member else thing
    except AttributeError:
        return ["it is gone"]
    return [] if old is None else list(breaks(old, parameters(thing)))


@pytest.mark.parametrize("record", RECORDS, ids=lambda path: path.parent.name)
def test_names_arguments_members_and_flags_are_kept(record):
    flags = commands()
    found = {
        entry: faults(entry, old, flags) for entry, old in json.loads(record.read_text()).items()
    }
    assert {entry: causes for entry, causes in found.items() if causes} == {}


@pytest.mark.parametrize(
    ("new", "causes"),
    [
        (lambda a, b=1, *, c=2: 0, []),
        (lambda a=0, b=None, d=5, c=2, **more: 0, []),
        (lambda a, b=1: 0, ["c is gone"]),
        (lambda a, b=1, *, c=3: 0, ["the default of c was 2, and is 3"]),
        (lambda a, b=1, *, c=2, d: 0, ["d is now required"]),
        (lambda a, *, b=1, c=2: 0, ["the order was ['a', 'b'], and is ['a']"]),
    ],
)
def test_a_signature_may_only_grow(new, causes):
    assert list(breaks(parameters(lambda a, b=1, *, c=2: 0), parameters(new))) == causes
