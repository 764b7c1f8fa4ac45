"""What a cheap plant behind a full line gains by holding back. Demand and costs are made up."""

from pathlib import Path

from gridbid.data import read_case
from gridbid.formulations import PriceMaker
from gridbid.strategies import MultiStep, Naive
from gridbid.studies import load_scenario, run

HERE = Path(__file__).parent

# One hour, with the rivals' offers known. SCIP shows that no other quantity does better.
case = read_case(HERE / "clearing" / "five_bus.m").replace(shedding_price=45)
offer = PriceMaker(case=case, producer="G5").solve("scip")
print(f"G5 offers {offer.bids.iloc[0, 0]:.1f} MW and earns {offer.profit:,.0f}")
print(f"At its true cost it earns {offer.truthful_profit:,.0f}")
print(f"The optimum is {offer.status.optimum}: no bid earns over {offer.certificate.bound:,.0f}\n")

# Day after day, against rivals that adjust their supply functions.
scenario = load_scenario(HERE / "congested_grid.toml")
scenario = scenario.replace(market=scenario.market.replace(days=2))
for title, strategy in ("bids its cost", Naive()), ("plans two days", MultiStep(horizon=2)):
    summary = run(scenario.replace(strategies={"Valley": strategy})).summary
    print(
        f"Valley {title}: daily profit {summary['producers']['Valley']['daily_profit']:,.0f}, "
        f"price at its bus {summary['buses']['5']['mean_price']:.2f}, "
        f"daily congestion rent {summary['daily_congestion_rent']:,.0f}"
    )
