import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridbid.clearing.network.auction import GridAuction
from gridbid.data import Demand, Line, Market, Network, Producer


@pytest.mark.parametrize(
    ("ramp", "around_noon"), [(45, [90, 90, 75, 30, 75]), (25, [90, 90, 90, 30, 90])]
)
def test_a_plant_ramps_around_a_cut_by_the_grid_unless_fixed_load_needs_it(ramp, around_noon):
    times = pd.date_range("2024-01-01", periods=24, freq="h", tz="UTC")
    mill = pd.Series(np.where(times.hour == 12, 0.0, 70.0), times)
    line = Line(from_bus="a", to_bus="b", reactance=0.1, rating=30)
    market = Market(
        network=Network(buses=["a", "b"], lines=[line]),
        producers=[Producer(name="slow", bus="a", ramp=ramp)],
        loads=[Demand(bus="a", fixed=mill), Demand(bus="b", intercept=100, slope=1)],
    )
    bids = np.full((1, 24), 90.0)
    cleared = GridAuction().clear_quantities(market.timeline.actual, bids, None)
    assert cleared.thermal[0, 9:14] == approx(around_noon, abs=1e-3)
    assert cleared.bids == approx(bids)
    assert cleared.consumption.sum(axis=0) == approx(cleared.thermal[0], abs=1e-3)
