"""Made-up documents in ENTSO-E's XML."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from gridbid.data import InputError, read_series

IN, OUT = (
    f"<{s}BiddingZone_Domain.mRID>10YFI-1</{s}BiddingZone_Domain.mRID>" for s in ("in", "out")
)


def series(points, top="", *, hours=(0, 1), step="PT15M", curve="A03", tag="price.amount"):
    start, end = (f"2025-01-01T{hour:02}:00Z" for hour in hours)
    listed = (
        f"<Point><position>{n}</position><{tag}>{x}</{tag}></Point>\n" for n, x in points.items()
    )
    return (
        f"<TimeSeries>{top}<currency_Unit.name>EUR</currency_Unit.name><curveType>{curve}"
        f"</curveType><Period><timeInterval><start>{start}</start><end>{end}</end></timeInterval>"
        f"<resolution>{step}</resolution>\n{''.join(listed)}</Period></TimeSeries>\n"
    )


def document(*parts, root="Publication_MarketDocument"):
    return f'<?xml version="1.0"?>\n<{root} xmlns="urn:made-up">\n{"".join(parts)}</{root}>'


@pytest.mark.parametrize(
    ("curve", "values"), [("A03", [1.125, 1.125, -3, -3]), ("A01", [1.125, np.nan, -3, np.nan])]
)
def test_a_point_that_is_left_out_repeats_the_last_or_is_a_gap(saved, curve, values):
    prices = read_series(saved(document(series({1: 1.125, 3: -3}, curve=curve))), "price")
    assert_array_equal(prices, values)
    assert "unit: EUR/MWh" in prices.attrs["notes"]


def test_the_resolution_may_change(saved):
    text = document(series({1: 9}, hours=(2, 3)), series({1: 1, 2: 2}, hours=(0, 2), step="PT60M"))
    prices = read_series(saved(text), "price")
    minutes = pd.to_timedelta([0, 60, 120, 135, 150, 165], "min")
    assert list(prices.index) == list(pd.Timestamp("2025-01-01", tz="UTC") + minutes)
    assert list(prices) == [1, 2, 9, 9, 9, 9]


def test_two_auctions_for_one_time_need_a_choice(saved):
    tag = "classificationSequence_AttributeInstanceComponent.position"
    first, second = (f"<{tag}>{n}</{tag}>" for n in (1, 2))
    path = saved(document(series({1: 50}, first, step="PT60M"), series({1: 60}, second)))
    with pytest.raises(InputError, match='"sequence" = "sequence 1"'):
        read_series(path, "price")
    assert list(read_series(path, "price", where={"sequence": 2})) == [60] * 4


def test_load_and_generation_by_type(saved):
    def of_type(code, side, megawatts):
        top = f"{side}<MktPSRType><psrType>{code}</psrType></MktPSRType>"
        return series({1: megawatts}, top, tag="quantity")

    load = document(series({1: 900}, OUT, tag="quantity"), root="GL_MarketDocument")
    assert list(read_series(saved(load), "load")) == [900] * 4
    parts = of_type("B10", IN, 1), of_type("B10", OUT, 2), of_type("B19", IN, 3)
    path = saved(document(*parts, root="GL_MarketDocument"))
    names = ["Hydro Pumped Storage", "consumption by hydro", "wind onshore", "B19", "B10"]
    assert [read_series(path, name).iloc[0] for name in names] == [1, 2, 3, 3, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (document(series({1: 1}, curve="A05")), "curve type A05 is not read"),
        (document(series({1: 1}, step="P1Y")), "resolution P1Y is not read"),
        (document(series({5: 1})), "position 5 lies outside its period of 4 steps"),
        (document(series({1: 1, 2: "x", 3: 1})), "line 5.*'x' is not a number"),
        (document(series({1: 1})).replace("2025-01-01T01", "2150-01-01T01"), "2,000,000 rows"),
        (document(series({1: 1}))[:-40], "is not valid XML"),
        (document(series({1: 1})).replace("resolution", "r"), "a Period has no 'resolution'"),
        (
            document(
                "<Reason><text>No data</text></Reason>", root="Acknowledgement_MarketDocument"
            ),
            "without data: No data",
        ),
    ],
    ids=lambda value: value[:24],
)
def test_what_is_no_series_is_refused(saved, text, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read_series(saved(text), "price")


def test_no_entity_is_loaded(saved):
    other = saved("7", "other.txt")
    doctype = f'?>\n<!DOCTYPE a [<!ENTITY value SYSTEM "{other.as_uri()}">]>'
    with pytest.raises(InputError, match="has a DOCTYPE"):
        read_series(saved(document(series({1: "&value;"})).replace("?>", doctype)), "price")
