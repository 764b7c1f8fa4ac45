"""The same market before and after some firms become one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...data.errors import InputError
from ...data.market import Market
from ...formulations.equilibria import Equilibrium, equilibrium
from ...formulations.equilibria.firms import Firms
from .analysis import MarketPower, market_power
from .outcomes import wide


@dataclass(frozen=True, eq=False)
class Merger:
    """Market power in the equilibria before and after a merger."""

    summary: dict[str, Any]
    """What `gridbid power --merge` prints: `before`, `after` and their `change`, per hour."""
    before: MarketPower = field(repr=False)
    after: MarketPower = field(repr=False)
    market: Market = field(repr=False)
    """The market after it, in which the merged firm has the name of the first."""


def merger(
    market: Market, firms: Sequence[str], concept: str = "cournot", **options: Any
) -> Merger:
    """Solve both equilibria, with the `options` of `equilibrium`. Costs stay as they are.

    The merged firm keeps the name and the conjecture of the first of `firms`.
    """
    owners = Firms(market.timeline.actual)
    given = [firms] if isinstance(firms, str) else firms
    merging = list(dict.fromkeys(owners.find(name, "merge") for name in given))
    if len(merging) < 2:
        raise InputError("takes at least two different firms", "merge")
    names = [owners.names[n] for n in merging]
    units = [p.replace(owner=names[0]) if p.firm in names else p for p in market.producers]
    merged = market.replace(producers=units)

    outcomes = [equilibrium(market, concept, **options)]
    if isinstance(conjectures := options.get("conjectures"), Mapping):
        kept = (name for name in conjectures if owners.find(name, "conjectures") not in merging[1:])
        options["conjectures"] = {name: conjectures[name] for name in kept}
    if options.get("leader") in names:
        options["leader"] = names[0]
    outcomes.append(equilibrium(merged, concept, **options))

    powers = market_power(market, outcomes[0]), market_power(merged, outcomes[1])
    inside = np.isin(owners.owner, merging)
    before, after = (_figures(*each, inside) for each in zip(outcomes, powers, strict=True))
    shares = 100 * wide(powers[0].firms, "share")[merging]
    rise = (shares.sum(axis=0) ** 2 - (shares**2).sum(axis=0))[np.isfinite(shares[0])]
    summary = {
        "concept": concept,
        "firms": names,
        "before": before,
        "after": after,
        "change": {
            key: None if None in (before[key], after[key]) else after[key] - before[key]
            for key in before
        },
        "hhi_rise_at_old_shares": float(rise.mean()) if rise.size else None,
        "synthetic_wind": outcomes[0].summary["synthetic_wind"],
    }
    return Merger(summary, *powers, merged)


def _figures(outcome: Equilibrium, power: MarketPower, inside: np.ndarray) -> dict[str, Any]:
    profits = np.array([producer["profit"] for producer in outcome.summary["producers"].values()])
    return {
        **{key: outcome.summary[key] for key in ("price", "load", "welfare")},
        **{
            key: power.summary[key]
            for key in ("deadweight_loss", "hhi", "lerner", "rsi", "pivotal_share")
        },
        "merging_profit": float(profits[inside].sum()),
        "rivals_profit": float(profits[~inside].sum()),
        "periods_without_equilibrium": outcome.summary["periods_without_equilibrium"],
    }
