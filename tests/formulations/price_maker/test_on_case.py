"""The price-maker on a case."""

import itertools
import math
import runpy
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

from gridbid.clearing import check, clear_network
from gridbid.data import Case, InputError, Load, Offer, Storage, read_case
from gridbid.formulations import PriceMaker, cross_check
from gridbid.formulations.planning.price_maker import search
from gridbid.solvers import SolveError

approx = pytest.approx
ROOT = Path(__file__).resolve().parents[3]
BOTH = pytest.mark.parametrize("competition", ["cournot", "supply-function"])
small_grid = runpy.run_path(str(ROOT / "benchmarks" / "price_maker.py"))["small_grid"]
NARROW_PEAK = """
shedding_price = 200
offers = [
  { name = "g0", bus = "a", linear_cost = 22.8, max_output = 220 },
  { name = "g1", bus = "b", linear_cost = 36.7, max_output = 80 },
  { name = "g2", bus = "c", linear_cost = 47.9, max_output = 190 },
  { name = "F", bus = "a", linear_cost = 11.3, quadratic_cost = 0.04, max_output = 300 },
]
loads = [
  { name = "l0", bus = "a", fixed = 105 },
  { name = "l1", bus = "b", fixed = 193 },
  { name = "l2", bus = "c", fixed = 83 },
]
[network]
buses = ["a", "b", "c"]
lines = [
  { from_bus = "a", to_bus = "b", reactance = 0.1282, rating = 120 },
  { from_bus = "b", to_bus = "c", reactance = 0.1061, rating = 170 },
  { from_bus = "a", to_bus = "c", reactance = 0.0955, rating = 120 },
]
"""


def fanzeres(**changes):
    offers = [
        Offer(name="leader", max_output=100),
        Offer(name="cheap", linear_cost=50, max_output=40),
        Offer(name="dear", linear_cost=100, max_output=40),
    ]
    case = Case(offers=offers, loads=[Load(name="town", fixed=100)], shedding_price=1000)
    return case.replace(**changes)


def monopoly(intercepts=(100,), **plant):
    """Alone with price = intercept - output, in half-hour periods."""
    return Case(
        offers=[Offer(name="M", **{"linear_cost": 20, "fixed_cost": 8, **plant})],
        loads=[Load(name="town", intercept=intercepts, slope=1)],
        period_hours=0.5,
    )


@BOTH
@pytest.mark.parametrize("solver", ["ipopt", "scip"])
def test_the_strategic_offer_of_fanzeres(competition, solver):
    offer = PriceMaker(case=fanzeres(), producer="leader", competition=competition).solve(solver)
    assert offer.cleared.output["leader"].item() == approx(20, rel=1e-5)
    assert offer.cleared.prices.iloc[0, 0] == approx(1000, rel=1e-5)
    assert offer.profit == approx(20_000, rel=1e-5)
    assert offer.status.optimum == {"ipopt": "local", "scip": "global"}[solver]


@pytest.mark.parametrize(
    ("seed", "firm", "competition"),
    [
        (8, ["G0"], "cournot"),
        (11, ["G0"], "supply-function"),
        (2, ["G0", "G1"], "cournot"),
        (9, ["G0", "G1"], "supply-function"),
    ],
)
def test_no_brute_force_search_beats_the_certified_bids(seed, firm, competition):
    problem = PriceMaker(case=small_grid(seed), producer=firm, competition=competition)
    offer = problem.solve("scip")
    assert offer.status.optimum == "global"
    assert clear_network(problem.case).line_prices.abs().to_numpy().max() > 1
    assert check(offer.cleared).empty
    assert offer.profit < problem.solve("scip", time_limit=1e-6).certificate.bound < math.inf

    # One period for each combination of bids. Load may be shed, but power cannot be spilt.
    own = [unit for unit in problem.case.offers if unit.name in firm]
    points = 900 if len(firm) == 1 else 30
    if competition == "cournot":
        axes = [np.linspace(0, unit.max_output, points) for unit in own]
    else:
        axes = [np.geomspace(0.01, 100, points)] * len(firm)
    bids = np.array(list(itertools.product(*axes)))
    case = problem.case.with_values(fixed={"L0": [problem.case.loads[0].fixed] * len(bids)})
    if competition == "cournot":  # offered at a low price, so that the grid can refuse a part
        terms = {"max_output": dict(zip(firm, bids.T, strict=True))}
        terms["linear_cost"] = dict.fromkeys(firm, -1e4)
    else:
        terms = {"quadratic_cost": dict(zip(firm, bids.T, strict=True))}
    cleared = clear_network(case.with_values(**terms))
    profits = sum(cleared.payments[u.name] - u.cost(cleared.output[u.name]) for u in own)
    assert 0.93 * offer.profit < profits.max() <= offer.profit * (1 + 1e-4)


def test_a_narrow_peak_is_found_and_certified_unasked(gridbid, tmp_path):
    """At 125 MW line a-b fills, and the firm's price falls from 36.7 to 22.8."""
    (path := tmp_path / "case.toml").write_text(NARROW_PEAK)
    summary = gridbid("offer", path, "--producer", "F", "--json").json
    assert summary["bids"]["F"] == approx([124.99], abs=0.01)
    assert (summary["profit"], summary["optimum"]) == (approx(2862.32, abs=0.01), "global")
    assert summary["bound"] == approx(summary["profit"], rel=1e-4)


def test_no_bound_is_claimed_for_a_large_case_or_one_that_scip_cannot_read(monkeypatch):
    def smooth_cap(model, case):
        model.cap = pyo.Constraint(expr=pyo.atan(model.output[0, 0] / 30) <= math.pi / 4)

    monkeypatch.setattr(search, "_SMALL", 5)
    large = PriceMaker(case=monopoly([100] * 3), producer="M").solve()
    unread = PriceMaker(case=monopoly(), producer="M", constraints=[smooth_cap]).solve()
    for offer, output in (large, 40), (unread, 30):
        assert (offer.status.optimum, offer.certificate) == ("local", None)
        assert offer.bids["M"].to_numpy() == approx(output, rel=1e-4)


@pytest.mark.parametrize(
    ("seed", "competition"), [(0, "cournot"), (1, "cournot"), (2, "supply-function")]
)
def test_the_offer_does_not_depend_on_how_a_plant_is_split_into_units(competition, seed):
    case, rng = small_grid(seed), np.random.default_rng(seed)
    plant, *others = case.offers
    parts = [
        plant.replace(
            name=f"part {n}",
            owner="firm",
            quadratic_cost=plant.quadratic_cost / share,
            max_output=plant.max_output * share,
        )
        for n, share in enumerate(rng.dirichlet(np.ones(2 + seed % 2)))
    ]
    offers = []
    for units in [plant], parts:
        firm, split = [unit.name for unit in units], case.replace(offers=units + others)
        offer = PriceMaker(case=split, producer=units[0].firm, competition=competition).solve()
        assert offer.status.optimum == "global"
        price = offer.cleared.prices[plant.bus].item()
        offers.append([offer.profit, offer.cleared.output[firm].to_numpy().sum(), price])
    assert offers[1] == approx(offers[0], rel=1e-3, abs=1e-2)


@BOTH
@pytest.mark.parametrize(
    ("plant", "output", "profit"),
    [
        ({}, 40, 1600),
        ({"quadratic_cost": 2}, 20, 800),
        ({"min_output": 50}, 50, 1500),
        ({"linear_cost": 0, "steps": [(10, 20), (90, 40)]}, 30, 1100),
        ({"linear_cost": 0, "steps": [(60, 20), (90, 40)]}, 40, 1600),
        ({"linear_cost": 0, "steps": [(10, 0), (35, 20), (90, 60)]}, 35, 1775),
        ({"linear_cost": 120}, 0, 0),
    ],
)
def test_a_monopoly_has_its_closed_form(competition, plant, output, profit):
    offer = PriceMaker(case=monopoly(**plant), producer="M", competition=competition).solve("scip")
    assert offer.cleared.output["M"].item() == approx(output, abs=1e-3)
    assert offer.profit == approx((profit - 8) / 2, abs=1e-2)
    assert offer.certificate.bound == approx(offer.profit, abs=1e-2)


@BOTH
def test_its_own_ramp_binds_at_its_shadow_price(competition):
    """Outputs of 20 and 60 would be best. Ten apart, they are 35 and 45."""
    problem = PriceMaker(case=monopoly([60, 140], ramp=20), producer="M", competition=competition)
    offer = problem.solve()
    assert offer.cleared.output["M"].tolist() == approx([35, 45], rel=1e-4)
    assert offer.binding.to_numpy().tolist() == [["ramp_up", (0, "M", 1), approx(15, rel=1e-4)]]


def test_a_users_block_and_objective_are_honoured():
    def cap(model, case):
        model.cap = pyo.Constraint(expr=sum(model.output[0, :]) <= 40)

    problem = PriceMaker(case=monopoly([60, 140]), producer="M", constraints=[cap])
    offer = problem.solve("scip")
    assert offer.bids["M"].tolist() == approx([0, 40], abs=0.01)
    assert offer.status.optimum == "global"
    assert offer.binding.set_index("constraint").at["cap", "shadow_price"] == approx(20, rel=1e-2)

    problem = PriceMaker(case=monopoly(), producer="M")
    model = problem.model()
    model.total_profit.expr -= 10 * model.output[0, 0]  # a tax of 20 a MWh
    offer = problem.solve("scip", model=model)
    assert offer.bids["M"].item() == approx(30, rel=1e-4)
    assert (offer.profit, offer.certificate.bound) == approx((746, 446), rel=1e-4)


def test_a_change_of_profit_steers_the_bids():
    def tax(model, case):
        model.profit[0, 0].expr -= 10 * model.output[0, 0]

    offer = PriceMaker(case=monopoly(), producer="M", constraints=[tax]).solve()
    assert (offer.bids["M"].item(), offer.status.objective) == approx((30, 446), rel=1e-4)


def test_bids_that_only_scip_finds_have_shadow_prices():
    """Just short of its narrow peak, a MW more earns 36.7 less its marginal cost."""
    case = Case(**tomllib.loads(NARROW_PEAK))

    def cap(model, case):
        model.cap = pyo.Constraint(expr=model.output[0, 0] <= 124.5)

    offer = PriceMaker(case=case, producer="F", constraints=[cap]).solve()
    assert offer.binding.to_numpy().tolist() == [["cap", (), approx(36.7 - 16.28, rel=1e-3)]]


def test_each_periods_payment_is_price_times_output_though_a_store_ties_them():
    problem = day_with_a_battery()
    model, offer = problem.model(), clear_network(problem.case)
    for t in model.periods:
        paid = model.price[0, "5", t]() * model.output[0, t].value * problem.case.period_hours
        assert model.payment[0, t]() == approx(paid, rel=1e-5, abs=0.1)
    assert offer.charge.to_numpy().max() > 1


def test_it_prints_on_a_page_and_is_cross_checked():
    lines = str(day_with_a_battery()).splitlines()
    assert len(lines) <= 70
    assert max(map(len, lines)) <= 140
    assert any(line.lstrip().startswith("stationarity[") for line in lines)
    table = cross_check(PriceMaker(case=monopoly(), producer="M"), ["ipopt", "riccati", "scip"])
    assert table["status"].tolist() == ["local", "not applicable", "global"]
    assert table["objective"].dropna().tolist() == approx([796, 796], rel=1e-5)


def test_what_its_model_cannot_hold_is_refused_by_name():
    class Cubic(Offer):
        def variable_cost(self, thermal):
            return thermal**3

        def marginal_cost(self, thermal):
            return 3 * thermal**2

    leader, *others = fanzeres().offers
    store = Storage(name="lake", owner="leader", power=10, energy=10)
    for changes, message in [
        ({"offers": [leader.replace(start_cost=5), *others]}, "offers.leader: .* on/off"),
        ({"offers": [Cubic(name="leader"), *others]}, "offers.leader: .* cost function"),
        ({"storage": [store]}, "storage.lake.owner: .* no store"),
    ]:
        with pytest.raises(InputError, match=message):
            PriceMaker(case=fanzeres(**changes), producer="leader")


def day_with_a_battery():
    case = read_case(ROOT / "examples" / "clearing" / "five_bus_day.toml")
    return PriceMaker(case=case.replace(shedding_price=100), producer="G5")


def test_it_foresees_a_battery_and_no_nearby_bids_do_better():
    problem = day_with_a_battery()
    offer = problem.solve("scip")
    assert offer.status.optimum == "global"
    assert problem.profit(offer.bids).sum() == approx(offer.profit)
    for change in np.random.default_rng(0).uniform(0.9, 1.0, (10, 6, 1)):
        assert problem.profit(offer.bids * change).sum() < offer.profit


def test_a_time_limit_gives_the_best_bids_so_far_with_their_gap():
    problem = day_with_a_battery()
    offer = problem.solve("scip", time_limit=np.float32(1e-6))
    assert offer.profit == approx(problem.profit(offer.bids).sum())
    assert offer.profit > offer.truthful_profit
    assert (offer.status.optimum, offer.certificate.finished) == ("approximate", False)
    assert offer.profit < problem.solve("ipopt").profit < offer.certificate.bound < math.inf
    assert offer.summary["gap"] == approx(offer.certificate.bound / offer.profit - 1)


def test_what_has_no_answer_is_refused():
    def impossible(model, case):
        model.least = pyo.Constraint(expr=model.output[0, 0] >= 200)

    with pytest.raises(SolveError, match="nothing limits its profit; set shedding_price"):
        PriceMaker(case=fanzeres(shedding_price=None), producer="leader").solve()
    for solver in ("ipopt", "scip"):
        with pytest.raises(SolveError):
            PriceMaker(case=fanzeres(), producer="leader", constraints=[impossible]).solve(solver)
    with pytest.raises(InputError, match="did you mean 'leader'"):
        PriceMaker(case=fanzeres(), producer="leeder")
    for options in {"solver": "spsa"}, {"time_limit": 0}:
        with pytest.raises(InputError, match=f"^{next(iter(options))}"):
            PriceMaker(case=fanzeres(), producer="leader").solve(**options)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"case": "five_bus.m"}, "^case: should be"),
        ({"producer": None}, "^producer: should be a name"),
        ({"producer": []}, "^producer: name at least one"),
        ({"producer": ["leader", "leader"]}, "^producer: .* used 2 times"),
        ({"competition": "bertrand"}, "^competition: should be 'cournot' or"),
        ({"constraints": print}, "^constraints: should be"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        PriceMaker(case=fanzeres(), producer="leader").replace(**settings)


def test_given_bids_are_read_by_period_and_unit_and_kept_within_the_plant():
    problem = PriceMaker(case=monopoly([60, 140], max_output=50), producer="M")
    for bids in [10, 30], [[10], [30]], pd.DataFrame({"M": [10, 30]}):
        assert problem.profit(bids).tolist() == approx([(300 - 8) / 2, (2700 - 8) / 2])
    for bid in -1, 51, math.nan:
        with pytest.raises(InputError, match=f"M may bid from 0 to 50 in period 2, not {bid}"):
            problem.profit([10, bid])
    for bids in "many", [1, 2, 3], [[10, 30]], pd.DataFrame({"N": [10, 30]}):
        with pytest.raises(InputError, match=r"^bids: must be numbers shaped \(2, 1\)"):
            problem.profit(bids)


def test_the_command(gridbid):
    """Just short of filling its line, G5 is paid G3's price of 30 and not its own 10."""
    arguments = ["offer", ROOT / "examples" / "clearing" / "five_bus.m", "--producer", "G5"]
    summary = gridbid(*arguments, "--shedding-price", 45, "--solver", "scip", "--json").json
    assert summary["bids"]["G5"] == approx([466.51], abs=0.01)
    assert summary["bound"] == approx(20 * 466.51, abs=0.2)
    assert "sliver" in gridbid(*arguments, "--shedding-price", 45).out
    assert gridbid(*arguments).status == 1
