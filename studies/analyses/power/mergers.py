"""The same market before and after some firms become one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from ....clearing.fleet.held_market import held_market
from ....data.display.brief import Brief, Briefed, by_name, picked
from ....data.display.summary import Summary
from ....data.errors import InputError, require_type
from ....data.markets.market import Market
from ....data.periods.firms import firm_of
from ....formulations.problems.equilibrium import Options, equilibrium
from .analysis import MarketPower, market_power
from .outcomes import wide

_OF_BOTH = (
    "periods",
    "currency",
    "relaxed",
    "held_fixed",
    "set_aside",
    "observed",
    "synthetic_wind",
)


@dataclass(frozen=True, eq=False, repr=False)
class Merger(Briefed):
    """Market power in the equilibria before and after a merger."""

    summary: Summary
    """What `gridbid power --merge` prints: `before`, `after` and their `change`, per hour.

    `extra_cost_to_buyers` is the change in price times the load after the merger.
    """
    before: MarketPower
    after: MarketPower
    market: Market
    """The market after it, in which the merged firm has the name of the first."""

    def _brief(self) -> Brief:
        stages = {stage: self.summary[stage] for stage in ("before", "after")}
        table = by_name(
            "stage", stages, "price", "hhi", "pivotal_share", "merging_profit", "welfare"
        )
        figures = picked(self.summary, "firms", "concept", "extra_cost_to_buyers", "is_equilibrium")
        return Brief("A merger, per hour", figures, table)


def merger(
    market: Market, firms: Sequence[str], concept: str = "cournot", **options: Unpack[Options]
) -> Merger:
    """Solve the equilibrium before and after `firms` get one owner, and measure market power in
    both.

    `options` are those of `equilibrium`. Costs stay as they are. The merged firm keeps the name and
    the conjecture of the first of `firms`. It takes over their stores, and is strategic if any of
    them was.
    """
    require_type(market, Market, "market")
    now = market.timeline.actual
    given = [firms] if isinstance(firms, str) else firms
    names = list(dict.fromkeys(firm_of(now, name, "merge") for name in given))
    if len(names) < 2:
        raise InputError("takes at least two different firms", "merge")
    if not set(names) & set(now.strategic_firms):
        raise InputError(
            "changes nothing, as all these firms offer at cost; add them to `strategic`", "merge"
        )
    merged = _merged(market, names)
    before, power_before, _ = _figures(market, names, concept, options)

    if isinstance(conjectures := options.get("conjectures"), Mapping):
        of_firms = {firm_of(now, name, "conjectures"): v for name, v in conjectures.items()}
        kept = [of_firms.pop(name) for name in names if name in of_firms]
        options["conjectures"] = of_firms | {names[0]: kept[0]}
    if options.get("leader") in names:
        options["leader"] = names[0]
    held_market(merged.timeline, like=market.timeline)  # price takers do not mind who owns them
    after, power_after, load = _figures(merged, names[:1], concept, options)

    of_firms_before = power_before.firms
    shares = 100 * wide(of_firms_before, "share")[np.isin(of_firms_before["firm"].unique(), names)]
    rise = (shares.sum(axis=0) ** 2 - (shares**2).sum(axis=0))[np.isfinite(shares).all(axis=0)]
    price_before, price_after = (each.periods["price"] for each in (power_before, power_after))
    summary = {
        "concept": concept,
        "firms": names,
        "before": before,
        "after": after,
        "change": {
            key: None if None in (before[key], after[key]) else after[key] - before[key]
            for key in before
        },
        "extra_cost_to_buyers": float(((price_after - price_before) * load).mean()),
        "hhi_rise_at_old_shares": float(rise.mean()) if rise.size else None,
        "is_equilibrium": all(
            each.summary["is_equilibrium"] for each in (power_before, power_after)
        ),
        **{key: power_before.summary[key] for key in _OF_BOTH if key in power_before.summary},
    }
    return Merger(summary, power_before, power_after, merged)


def _merged(market: Market, names: list[str]) -> Market:
    changes: dict[str, Sequence[object]] = {
        field: [a.replace(owner=names[0]) if a.firm in names else a for a in getattr(market, field)]
        for field in ("producers", "storage")
    }
    if (strategic := market.timeline.actual.strategic) is not None:
        changes["strategic"] = [names[0], *(firm for firm in strategic if firm not in names)]
    return market.replace(**changes)


def _figures(
    market: Market, merging: list[str], concept: str, options: Options
) -> tuple[Summary, MarketPower, np.ndarray]:
    """The means, the indices, and each period's load."""
    outcome = equilibrium(market, concept, **options)
    power, firms = market_power(market, outcome), outcome.summary["firms"]
    figures = {
        **{key: outcome.summary[key] for key in ("price", "load", "cost_to_buyers", "welfare")},
        **{
            key: power.summary[key]
            for key in ("deadweight_loss", "hhi", "lerner", "rsi", "pivotal_share")
        },
        "merging_profit": float(sum(firms[name]["profit"] for name in merging)),
        "rivals_profit": float(sum(firms[name]["profit"] for name in firms if name not in merging)),
        "periods_without_equilibrium": outcome.summary["periods_without_equilibrium"],
    }
    return figures, power, outcome.periods["load"].to_numpy()
