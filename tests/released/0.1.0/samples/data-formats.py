from pathlib import Path

from gridbid.data import read_series

Path("load.csv").write_text(
    """Made-up load
Date;Hour;Load (MW)
01.02.2024;1;9.100,5
01.02.2024;2;n/e
01.02.2024;3;9.300,5
"""
)
load = read_series("load.csv", "load", timezone="Europe/Helsinki", fill="interpolate")
assert list(load) == [9100.5, 9200.5, 9300.5]
assert load.attrs["filled"] == ["2024-01-31T23:00:00Z/2024-02-01T00:00:00Z"]
