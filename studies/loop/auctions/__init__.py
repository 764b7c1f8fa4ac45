"""Where the closed loop's bids go: to a pool of producers, a network, or a fleet's merit order."""

from ....clearing.pool import Competition
from ....data.markets.market import Market
from ....data.periods.timeline import Timeline
from .fleet import FleetAuction, fleet_features
from .pool import Auction


def auction_of(market: Market, timeline: Timeline, competition: Competition) -> Auction:
    if market.network is not None:
        from .network import NetworkAuction  # so that a pool does not wait for CVXPY to load

        return NetworkAuction(market, timeline, competition)
    kind = FleetAuction if fleet_features(market, competition) else Auction
    return kind(market, timeline, competition)
