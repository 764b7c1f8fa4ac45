"""Which strategy of a backtest won, by how much, and whether that is more than chance.

`profit` has a row for each period and a column for each strategy. Each of `leads` is one
strategy's lead over another, as in a backtest's summary.
"""

from collections.abc import Sequence

import pandas as pd

from ...data.display.number_text import signed
from ...data.display.summary import Summary
from .charts import over_time
from .parts import Chart, Table
from .sections import listed
from .units import amount, in_currency

_TIE = 0.005  # a day


def ranked(profit: pd.DataFrame) -> list[str]:
    return list(profit.sum().sort_values(ascending=False, kind="stable").index)


def verdict(profit: pd.DataFrame, leads: Sequence[Summary], summary: Summary) -> str:
    winner = ranked(profit)[0]
    earned = profit[winner].sum() / summary["days"]
    result = f"{'earns' if earned >= 0 else 'loses'} {amount(abs(earned), summary, 'day')}"
    over = [lead for lead in leads if lead["strategy"] == winner]
    tied = [lead["over"] for lead in over if lead["daily_lead"] < _TIE]
    if tied:
        text = f"The strategies {listed([winner, *tied])} tie: each {result}"
    else:
        text = f"The {winner} strategy {'does best. It ' * bool(over)}{result}"
    if len(tied) == len(over):
        return f"{text}."
    lead = over[len(tied)]
    margin, beaten = lead["daily_lead"], earned - lead["daily_lead"]
    share = f" ({signed(margin / beaten, share=True)})" if beaten > _TIE else ""
    text += f", {amount(margin, summary)}{share} better than {lead['over']}."
    if lead["p_value"] is None:
        return f"{text} There are too few days to tell that lead from chance."
    kind = "is more than" if lead["more_than_chance"] else "may be"
    p = "< 0.001" if lead["p_value"] < 0.001 else f"= {lead['p_value']:.2g}"
    return f"{text} That lead {kind} chance (p {p})."


def lead_so_far(profit: pd.DataFrame, summary: Summary) -> Chart | None:
    """None if all earn the same."""
    winner = ranked(profit)[0]
    leads = profit.drop(columns=winner).rsub(profit[winner], axis=0).cumsum()
    leads = leads.loc[:, leads.abs().max() >= _TIE].add_prefix("over ").rename_axis(columns="")
    caption = f"The profit of {winner} less that of each other strategy, added up over time."
    return over_time("Lead so far", leads, in_currency("profit", summary), caption)


def leads_table(leads: Sequence[Summary], summary: Summary) -> Table:
    margin = in_currency("lead", summary, "day")
    rows = [
        {
            "strategy": lead["strategy"],
            "over": lead["over"],
            margin: round(lead["daily_lead"], 2),
            "p": lead["p_value"],
            "more than chance": "too few days"
            if lead["p_value"] is None
            else lead["more_than_chance"],
        }
        for lead in leads
    ]
    table = pd.DataFrame(rows).dropna(axis=1, how="all")
    meaning = (
        "p is how often chance alone would give so large a difference, by a t-test on the means "
        "of runs of days. Below 0.05, a lead counts as more than chance."
    )
    return Table("Leads", table, meaning * ("p" in table), changes=[margin])
