import json
from dataclasses import replace

import numpy as np
import pytest

from gridbid.data import InputError
from gridbid.formulations.forwards import (
    ForwardMarket,
    Generator,
    Retailer,
    forward_equilibrium,
    forward_model,
)
from gridbid.solvers import SolveError

GENERATOR = Generator(name="G", count=6, linear_cost=10, quadratic_cost=0.3, risk_aversion=0.002)
RETAILER = Retailer(name="R", count=4, tariff=45, risk_aversion=0.005)
MARKET = ForwardMarket(
    generators=[GENERATOR], retailers=[RETAILER], mean_demand=600, demand_deviation=80
)


def unequal_market(seed):
    draw = np.random.default_rng(seed).uniform

    def attitude():
        return {"risk_aversion": draw(0.01, 0.05), "conjecture": draw(-1, 0)}

    generators = [
        Generator(
            name=f"G{k}",
            count=k,
            linear_cost=draw(5, 15),
            quadratic_cost=draw(0.1, 0.5),
            **attitude(),
        )
        for k in (1, 2, 3)
    ]
    retailers = [
        Retailer(
            name=f"R{k}",
            count=k,
            size=draw(1, 3),
            tariff=draw(0, 40),
            pass_through=draw(0, 1),
            **attitude(),
        )
        for k in (1, 2)
    ]
    return MARKET.replace(generators=generators, retailers=retailers)


@pytest.mark.parametrize("seed", range(5))
def test_no_player_gains_on_sampled_profits(seed):
    result = forward_equilibrium(unequal_market(seed))
    players, sampled = result.players, result.sample(seed=seed)
    assert sampled["best_position"].to_numpy() == pytest.approx(players["position"], abs=0.5)
    assert sampled["utility"].to_numpy() == pytest.approx(players["utility"], rel=0.03, abs=20)
    bought = players.query("role == 'retailer'").eval("count * position").sum()
    assert result.contracted == pytest.approx(bought)
    assert json.loads(json.dumps(result.summary))["premium"] == result.premium


def test_sampling_finds_the_gain_from_a_wrong_forward_price():
    result = forward_equilibrium(MARKET)
    found = replace(result, forward_price=result.forward_price + 2).sample().loc["G"]
    position, curvature = result.players.loc["G", ["position", "curvature"]]
    assert found["best_position"] - position == pytest.approx(-2 / curvature, rel=0.03)
    assert found["gain"] == pytest.approx(-2 / curvature, rel=0.05)


def test_each_spot_bid_is_a_best_reply():
    market = unequal_market(0)
    result, prices = forward_equilibrium(market), np.linspace(0, 100, 100_001)
    held = result.players["position"]
    bids = {g.name: market.spot_bid(g, prices, held[g.name]) for g in market.generators}
    for g in market.generators:
        output = (
            600 - sum(each.count * bids[each.name] for each in market.generators) + bids[g.name]
        )
        margin = prices - g.linear_cost - g.quadratic_cost / 2 * output
        best = (margin * output - prices * held[g.name]).argmax()
        assert prices[best] == pytest.approx(result.spot_price, abs=1e-3)


@pytest.mark.parametrize("unit", [1e-3, 1, 1e4])
def test_price_takers_give_the_closed_form_premium_at_any_scale(unit):
    # With many generators, the premium is -cov(all profits, price) / summed risk tolerance.
    generator = GENERATOR.replace(count=10**5, quadratic_cost=5000 / unit, risk_aversion=30 / unit)
    retailer = RETAILER.replace(risk_aversion=0.005 / unit)
    result = forward_equilibrium(
        ForwardMarket(
            generators=[generator],
            retailers=[retailer],
            mean_demand=600 * unit,
            demand_deviation=80 * unit,
        )
    )
    assert result.spot_price == pytest.approx(10 + 0.05 * 600, rel=1e-4)
    covariance = (45 - 40) * 0.05 * 80**2
    assert result.premium == pytest.approx(-covariance / (1e5 / 30 + 4 / 0.005), rel=1e-3)


def test_risk_neutral_bertrand_generators_sell_everything_forward_at_marginal_cost():
    neutral = {
        "generators": [GENERATOR.replace(risk_aversion=0)],
        "retailers": [RETAILER.replace(risk_aversion=0)],
    }
    result = forward_equilibrium(MARKET.replace(**neutral))
    assert (result.contracted, result.forward_price, result.spot_price) == pytest.approx(
        (600, 40, 40)
    )


def test_the_spot_price_is_the_sources_formula():
    result = forward_equilibrium(MARKET.replace(assumed_slope=2))
    z, t = 6 * 5 * 2, 1 + 0.3 * 5 * 2
    assert result.spot_price == pytest.approx((10 * z - result.contracted + t * 600) / z)
    assert result.spot_deviation == pytest.approx(t / z * 80)


def test_a_count_is_so_many_players():
    grouped = unequal_market(1)
    apart = {
        side: [
            p.replace(name=f"{p.name}.{k}", count=1)
            for p in getattr(grouped, side)
            for k in range(p.count)
        ]
        for side in ("generators", "retailers")
    }
    one, other = forward_equilibrium(grouped), forward_equilibrium(grouped.replace(**apart))
    assert (one.premium, one.contracted) == pytest.approx((other.premium, other.contracted))


def test_an_edited_model_can_impose_a_position():
    model = forward_model(MARKET)
    model.best_position["G"].deactivate()
    model.position["G"].fix(20)
    result = forward_equilibrium(MARKET, model=model)
    assert result.contracted == pytest.approx(120)
    assert result.spot_price == pytest.approx(40 + (100 - 20) / (4 / 0.3))


def test_a_stationary_point_that_is_no_maximum_is_refused():
    bold = GENERATOR.replace(risk_aversion=0, conjecture=0)
    with pytest.raises(SolveError, match="utility of 'G' is convex"):
        forward_equilibrium(MARKET.replace(generators=[bold]))


def test_undetermined_positions_are_refused():
    neutral = [RETAILER.replace(name=name, risk_aversion=0) for name in "AB"]
    with pytest.raises(SolveError, match="not determined: 'A' and 'B'"):
        forward_equilibrium(MARKET.replace(retailers=neutral))


def test_the_model_of_another_market_is_refused():
    with pytest.raises(InputError, match="model: is not a forward_model of this market"):
        forward_equilibrium(MARKET.replace(mean_demand=900), model=forward_model(MARKET))


def test_a_negative_output_is_flagged():
    dear = GENERATOR.replace(name="dear", count=1, linear_cost=200)
    with pytest.warns(UserWarning, match="'dear' has a negative mean output"):
        forward_equilibrium(MARKET.replace(generators=[GENERATOR, dear]))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"generators": [GENERATOR.replace(count=1)]}, "any price"),
        ({"generators": [GENERATOR.replace(count=2)]}, "two have no affine"),
        (
            {"generators": [{"name": "G", "quadratic_cost": 0, "risk_aversion": 1}]},
            "G.quadratic_cost",
        ),
        ({"retailers": [RETAILER.replace(name="G")]}, "the name 'G' is used 2 times"),
        ({"retailers": [RETAILER.replace(size=0)]}, "nobody serves"),
        ({"retailers": []}, "retailers"),
        ({"demand_deviation": -1}, "demand_deviation"),
    ],
)
def test_ill_posed_markets_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        MARKET.replace(**changes)


def test_a_market_prints_as_its_model():
    assert "best_position[i]: Σ_w chance[w]" in str(MARKET)
    assert "best\\_position" in MARKET._repr_latex_()
