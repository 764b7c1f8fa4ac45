"""Seeded, synthetic markets and problems."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gridbid.clearing import clear_pool
from gridbid.data import Demand, Market, Producer
from gridbid.formulations import CournotProblem, Rule, SupplyFunctionProblem
from gridbid.studies import Scenario

PROBLEMS = {"cournot": CournotProblem, "supply-function": SupplyFunctionProblem}


def hourly(values, start="2024-01-01", freq="h", tz="UTC"):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=freq, tz=tz))


def random_market(seed, *, days=6, limits=False, features=(), producers=None):
    """`features` are Producer fields that some producers get, at values that tend to bind."""
    random = np.random.default_rng(seed)
    count, size, periods = (
        producers or random.integers(2, 5),
        10 ** random.uniform(1, 4.5),
        24 * days,
    )
    daily = 1 + 0.25 * np.sin(np.arange(periods) / 24 * 2 * np.pi)
    intercept = random.uniform(80, 140) * daily * random.uniform(0.93, 1.07, periods)
    slope = 60 / size * random.uniform(0.9, 1.1, periods)
    share, plants = size / count, []
    for i in range(count):
        fields = {
            "name": "ABCDEFGH"[i],
            "fixed_cost": random.uniform(0, 20),
            "linear_cost": random.uniform(2, 40 if limits else 10),
            "quadratic_cost": random.uniform(8, 25) / share,
        }
        if random.random() < 0.6 or "curtail" in features:
            most = 3 if "curtail" in features else 0.15
            fields["wind"] = hourly(share * random.uniform(0, most, periods))
        if limits and random.random() < 0.7:
            fields["max_output"] = share * random.uniform(0.5, 1.6)
        if limits and random.random() < 0.3:
            fields["min_output"] = share * random.uniform(0.1, 0.5)
        optional = {
            "ramp": {"ramp": share * random.uniform(0.03, 0.15)},
            "energy_budget": {"energy_budget": 24 * share * random.uniform(0.6, 1.0)},
            "contract": {"contract": share * random.uniform(0, 0.6), "contract_price": 45},
            "curtail": {"curtail": True},
            "owner": {"owner": "Firm"} if i < 2 else {},
        }
        for feature in features:
            if i == 0 or feature == "owner" or random.random() < 0.5:
                fields |= optional[feature]
        plants.append(Producer(**fields))
    demand = Demand(intercept=hourly(intercept), slope=hourly(slope))
    return Market(demand=demand, producers=plants, day_types="single")


def random_problem(seed, competition, *, horizon=3, periods=24, **options):
    """A's problem on the second day of a random market, cut to its first `periods`."""
    market, random = random_market(seed, **options), np.random.default_rng([seed, 1])
    first, outlook = market.outlook("2024-01-01"), market.outlook("2024-01-02", horizon)
    slope, count = first.rounds[0].slope.mean(), len(market.producers)
    share, bids, rules = 60 / slope / count, {}, {}
    for producer in market.producers:
        cost = producer.quadratic_cost
        if competition == "cournot":
            bids[producer.name] = share * random.uniform(0.7, 1.2, 24)
            speed = random.uniform(0.2, 1.0) / ((count + 1) * slope + cost)
        else:
            bids[producer.name] = cost * random.uniform(1, 3, 24)
            speed = random.uniform(0.2, 3) * cost / share**2
        choices = [Rule(speed=speed), Rule(speed=speed), Rule(), Rule(kind="naive")]
        rules[producer.name] = choices[random.integers(4)]
    last, kept = clear_pool(first, bids, competition=competition), slice(periods)
    rounds = tuple(now.take(kept) for now in outlook.rounds)
    return PROBLEMS[competition](
        outlook=replace(outlook, rounds=rounds, times=outlook.times[kept]),
        producer="A",
        last=last.take(kept),
        rules=rules,
        before_midnight=dict(zip(bids, last.thermal[:, -1], strict=True)),
    )


def duopoly(competition="cournot", *, days=12, a=None, b=None, strategies=None, **market):
    """Two equal producers under constant demand. `a` and `b` change their fields."""
    plant = {"linear_cost": 10, "quadratic_cost": 0.004}
    producers = [Producer(name=n, **plant | (own or {})) for n, own in (("A", a), ("B", b))]
    settings = {"demand": Demand(intercept=100, slope=0.01), "day_types": "single"} | market
    return Scenario(
        market=Market(producers=producers, days=days, **settings),
        competition=competition,
        strategies=strategies or {},
    )


def column(results, name):
    """One column of a run's table, with a row for each period and a column for each producer."""
    return results.table.pivot(index="time", columns="producer", values=name)
