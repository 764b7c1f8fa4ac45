"""What a run on a network adds to its results."""

import numpy as np

from ....clearing.network import buyers
from ....clearing.network.auction import GridRound, grid_of
from ....clearing.network.power_flow import at_buses, congestion_rent
from ....clearing.pool import Round
from ....data.display.summary import Summary
from ....data.periods.outlook import Conditions


class GridResults:
    """Arrays by bus, by line and by period. Money is for the whole period."""

    def __init__(self, actual: Conditions, cleared: Round) -> None:
        assert isinstance(cleared, GridRound)
        grid = grid_of(actual)
        network, branches = grid.network, grid.network.lines + grid.network.links
        self.bus_names, self.line_names = network.buses, [branch.name for branch in branches]
        self._congested = cleared.congested

        load, shed = buyers.by_bus(grid, cleared.consumption), buyers.by_bus(grid, cleared.shed)
        output = at_buses(network, actual.producers).T @ cleared.output
        self.by_bus = {"price": cleared.bus_price, "load": load, "output": output, "shed": shed}

        rent = actual.hours * congestion_rent(network, cleared.bus_price.T, cleared.flow.T).T
        rent *= self._congested.any(axis=0)
        shadow_price = cleared.line_price * self._congested
        self.by_line = {"flow": cleared.flow, "shadow_price": shadow_price, "rent": rent}
        self.by_line["limit"] = network.limits_along(cleared.flow.T, cleared.bus_price.T).T
        self._branches = branches

        self.by_period = {
            "price": buyers.price_paid(cleared.bus_price, load),
            "congestion_rent": rent.sum(axis=0),
        }

    def summary(self, kept: np.ndarray, days: int) -> Summary:
        """Means over the periods that are `kept`, which make up `days` days."""

        def mean(values: np.ndarray) -> float | None:
            return None if np.isnan(values[kept]).any() else float(values[kept].mean())

        return {
            "daily_congestion_rent": float(self.by_period["congestion_rent"][kept].sum() / days),
            "buses": {
                bus: {f"mean_{key}": mean(self.by_bus[key][n]) for key in ("price", "load", "shed")}
                for n, bus in enumerate(self.bus_names)
            },
            "lines": {
                line.name: {
                    "from_bus": line.from_bus,
                    "to_bus": line.to_bus,
                    "mean_flow": mean(self.by_line["flow"][n]),
                    "congested_share": mean(self._congested[n]),
                    "daily_rent": float(self.by_line["rent"][n, kept].sum() / days),
                }
                for n, line in enumerate(self._branches)
            },
        }
