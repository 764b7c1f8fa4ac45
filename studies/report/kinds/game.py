"""The game in which firms choose their strategies."""

import pandas as pd

from ..charts import bars
from ..folder import SavedResults
from ..parts import Report, Section, Table
from ..runs import caveats, market_columns

RESULT = "StrategyGame"
FILES = {"payoffs": "payoffs.csv"}


def report(saved: SavedResults) -> Report:
    summary, firms = saved.summary, list(saved.payoffs)
    profiles = summary["profiles"]
    names = pd.Index(
        ["/".join(each["strategies"].values()) for each in profiles], name="/".join(firms)
    )
    profits = pd.DataFrame([each["daily_profit"] or {} for each in profiles], names, firms, float)
    verdicts = [": ".join(filter(None, [p["equilibrium"], p["failure"]])) for p in profiles]
    headers = market_columns(summary)
    market = pd.DataFrame(profiles, names, list(headers), float).rename(columns=headers)
    table = profits.add_prefix("profit of ").join(market).assign(**{"Nash equilibrium": verdicts})
    money = summary.get("currency") or "money"
    dominant = pd.DataFrame(summary["dominant"].items(), columns=["firm", "strategy"])
    mixed = [
        (n, firm, strategy, probability)
        for n, mixes in enumerate(summary["mixed_equilibria"] or [], start=1)
        for firm, mix in mixes.items()
        for strategy, probability in mix.items()
    ]
    columns = ["equilibrium", "firm", "strategy", "probability"]
    failed = sum(bool(each["failure"]) for each in profiles)
    return Report(
        "Strategy game",
        [
            Section("Payoffs", [Table("Profiles", table), bars("Daily profit", profits, money)]),
            Section(
                "Verdicts",
                [
                    Table("Dominant strategies", dominant.dropna()),
                    Table("Mixed equilibria", pd.DataFrame(mixed, columns=columns)),
                ],
            ),
        ],
        headline={
            "profiles": len(profiles),
            "pure equilibria": len(summary["equilibria"]),
            "prisoner's dilemma": summary["prisoners_dilemma"],
        },
        cautions=[f"{failed} of the profiles failed, and have no payoffs."] * bool(failed)
        + caveats(summary),
    )
