import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy.signal import find_peaks

from gridbid.data import InputError, Producer
from gridbid.data.bid_curves.points import BidPoints
from gridbid.data.orders import OrderBook, read_order_book
from gridbid.formulations.supply_curves import ResidualDemand, SupplyCurveProblem, infer_contract
from gridbid.solvers.scip import Scip

RIVAL = BidPoints(price=[0, 5, 10, 15, 20, 40], quantity=[0, 20, 35, 45, 50, 60])
LINE = ResidualDemand(rivals=BidPoints(price=[-100, 100], quantity=[-300, 300]), demand=90)
FIRM = Producer(name="A", linear_cost=6, quadratic_cost=0.5)


def random_points(rng, count):
    """With some steps and some level stretches."""
    gaps = rng.exponential(1, (2, count)) ** 2 * (rng.random((2, count)) > 0.2)
    gaps[1, 0], gaps[:, 1] = 0, gaps[:, 1] + 0.5
    return BidPoints(price=gaps[0].cumsum(), quantity=gaps[1].cumsum())


def random_problem(seed):
    rng = np.random.default_rng(seed)
    rivals, cost = [random_points(rng, 7), random_points(rng, 4)], random_points(rng, 4)
    residual = ResidualDemand(
        rivals=rivals,
        demand=rng.uniform(0.5, 1) * sum(rival.quantity[-1] for rival in rivals),
        responsiveness=rng.choice([0, 0.05]),
        fit="cubic" if seed % 3 else "linear",
        min_price=0,
        max_price=max(rival.price[-1] for rival in rivals),
    )
    cost = BidPoints(price=np.array(cost.price) / 5, quantity=np.array(cost.quantity) * 3)
    return SupplyCurveProblem(residual=residual, cost=cost, contract=rng.choice([0, 1.5]))


def tried(problem, shift, count):
    """Prices, quantities and profits on a plain grid, with costs summed numerically."""
    prices = np.linspace(*problem.residual.price_range, 200_001)
    sold = problem.residual.quantity(prices) + shift
    most = np.clip(sold[0], 0, problem.cost.quantity[-1])
    quantity = np.linspace(0, most, count)
    price = prices[(np.searchsorted(-sold, -quantity, "right") - 1).clip(0)]
    edges = np.linspace(0, problem.cost.quantity[-1], 400_001)
    marginal = np.interp(edges[1:] - edges[1] / 2, problem.cost.quantity, problem.cost.price)
    cost = np.interp(quantity, edges, np.append(0, marginal.cumsum() * edges[1]))
    return price, quantity, price * (quantity - problem.contract) - cost


def test_the_published_spline():
    residual = ResidualDemand(rivals=RIVAL.table, demand=80, responsiveness=1)
    prices = np.array([2.5, 7.5, 12.5, 17.5, 30])
    supply = 80 - prices - residual.quantity(prices)
    assert supply == pytest.approx([10.3125, 28.125, 40.625, 47.96875, 55.625])
    assert residual.price(0) == pytest.approx(26.175, abs=5e-4)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("fit", ["cubic", "linear"])
def test_a_fit_is_monotone_and_meets_its_points(seed, fit):
    points = random_points(np.random.default_rng(seed), 12)
    residual = ResidualDemand(rivals=points, demand=0, fit=fit)
    offered = points.table.groupby("price")["quantity"].max()
    assert -residual.quantity(offered.index) == pytest.approx(offered.to_numpy(), abs=1e-6)
    assert np.diff(residual.quantity(np.linspace(-1, points.price[-1] + 1, 9999))).max() < 1e-9
    assert residual.quantity(points.price[0] - 0.01) == pytest.approx(0)


def test_marginal_revenue_is_the_slope_of_revenue():
    residual, sold = ResidualDemand(rivals=RIVAL, demand=80, max_price=30), np.linspace(1, 79, 40)
    more, less = ((sold + step - 12) * residual.price(sold + step) for step in (1e-5, -1e-5))
    slope = (more - less) / 2e-5
    assert residual.marginal_revenue(sold, contract=12) == pytest.approx(slope, abs=1e-4)


@pytest.mark.parametrize("seed", range(20))
def test_optima_match_brute_force_over_quantities(seed):
    problem = random_problem(seed)
    optima, (_, quantity, profit) = problem.optima(), tried(problem, 0, 20_001)
    size = np.abs(profit).max()
    assert optima["profit"].max() == pytest.approx(profit.max(), abs=1e-3 * size)
    for peak in find_peaks(profit, prominence=0.01 * size)[0]:
        assert np.abs(optima["quantity"] - quantity[peak]).min() < 0.02 * quantity[-1]


@pytest.mark.parametrize("seed", range(20))
def test_no_rising_curve_on_a_grid_earns_more(seed):
    problem = random_problem(seed)
    shifts, weights = problem.residual.demand * np.linspace(-0.3, 0.3, 4), np.arange(1, 5) / 10
    result = problem.solve(shifts=shifts, weights=weights)
    price, quantity, value = np.array([[-np.inf], [-np.inf], [0]])
    for shift, weight in zip(shifts, weights, strict=True):
        prices, quantities, profit = tried(problem, shift, 600)
        rises = (price <= prices[:, None]) & (quantity <= quantities[:, None])
        value = weight * profit + np.where(rises, value, -np.inf).max(axis=1)
        price, quantity = prices, quantities
    summary = result.summary
    slack = 1e-4 * (1 + abs(summary["profit"]))
    assert value.max() - slack <= summary["profit"] <= summary["ideal_profit"] + slack
    cleared = problem.solve(shifts=shifts, weights=weights, bid=result.curve).table
    assert cleared["bid_quantity"].to_numpy() == pytest.approx(cleared["quantity"], abs=1e-5)


def test_the_random_problems_include_several_optima_and_falling_ones():
    problems = [random_problem(seed) for seed in range(20)]
    assert sum(len(problem.optima()) > 1 for problem in problems) >= 4
    ends = [p.solve(shifts=p.residual.demand * np.linspace(-0.3, 0.3, 4)).summary for p in problems]
    assert sum(each["profit"] < each["ideal_profit"] - 1e-3 for each in ends) >= 3


def test_tied_optima_are_all_best():
    # Selling 100 at a price of 10 earns as much as selling 25 at 40.
    rivals = BidPoints(price=[10, 11, 40, 41], quantity=[0, 75, 75, 200])
    residual = ResidualDemand(rivals=rivals, demand=100, fit="linear")
    best = SupplyCurveProblem(residual=residual, cost=Producer(name="A")).optima().query("best")
    assert best["quantity"].tolist() == pytest.approx([25, 100])


@pytest.mark.parametrize("contract", [0, 20])
def test_a_line_gives_the_closed_form(contract):
    problem = SupplyCurveProblem(residual=LINE, cost=FIRM, contract=contract)
    result = problem.solve(shifts=[60, -40, 0])
    price, quantity = result.table["price"].to_numpy(), result.table["quantity"].to_numpy()
    assert quantity == pytest.approx(90 - 3 * price + [-40, 0, 60])
    assert price == pytest.approx(FIRM.marginal_cost(quantity) + (quantity - contract) / 3)
    if contract:
        assert infer_contract(bid=result.curve, cost=FIRM) == pytest.approx(contract)


def test_the_share_of_a_bid_at_marginal_cost():
    problem = SupplyCurveProblem(residual=LINE, cost=FIRM)
    summary = problem.solve(bid=BidPoints(price=[6, 56], quantity=[0, 100])).summary
    # 30 - q / 3 = 6 + q / 2 gives q = 28.8, and the optimum earns 24**2 / (2 * (2/3 + 1/2)).
    assert summary["share"] == pytest.approx(28.8**2 / 4 / (24**2 * 3 / 7))


def test_the_share_runs_from_the_contract_to_the_best_curve():
    problem, shifts = SupplyCurveProblem(residual=LINE, cost=FIRM, contract=20), [-40, 0, 60]
    bids = BidPoints(price=[0, 1], quantity=[20, 20]), problem.solve(shifts=shifts).curve
    shares = [problem.solve(shifts=shifts, bid=bid).summary["share"] for bid in bids]
    assert shares == pytest.approx([0, 1], abs=1e-9)
    idle = SupplyCurveProblem(residual=LINE, cost=FIRM.replace(linear_cost=50))
    assert idle.solve(bid=BidPoints(price=[50, 60], quantity=[0, 9])).summary["share"] is None


def test_a_leader_withholds_up_to_the_shortage_price():
    orders = {"side": ["buy", "sell", "sell", "sell"], "price": [1000, 50, 100, 0]}
    orders |= {"volume": [100, 40, 40, 100], "period": 1, "participant": ["", "B", "C", "A"]}
    book = OrderBook(orders=orders)
    own = BidPoints.from_book(book, participant="A")
    residual = ResidualDemand.from_book(book, without="A", fit="linear")
    result = SupplyCurveProblem(residual=residual, cost=own).solve(bid=own).table.iloc[0]
    assert result[["quantity", "price", "profit"]].tolist() == pytest.approx([20, 1000, 20_000])
    assert result["bid_profit"] == pytest.approx(5000, rel=1e-5)


def test_the_omie_curve(shared):
    book = read_order_book(shared / "data/exports/omie-curve-2009-01-02-h1.txt")
    for fit in ("cubic", "linear"):
        assert ResidualDemand.from_book(book, fit=fit).price(0) == pytest.approx(4.994, abs=1e-3)
    firm = Producer(name="entrant", linear_cost=3, max_output=6000)
    residual = ResidualDemand.from_book(book, fit="linear")
    found = SupplyCurveProblem(residual=residual, cost=firm).optima()["profit"].max()
    buy, sell = (book.orders[book.orders.side == side] for side in ("buy", "sell"))
    left = {
        price: buy.volume[buy.price >= price].sum() - sell.volume[sell.price < price].sum()
        for price in book.orders.price.unique()
    }
    assert found == pytest.approx(
        max((p - 3) * np.clip(q, 0, 6000) for p, q in left.items()), rel=1e-5
    )


def test_the_contract_is_the_crossing_that_fits_best():
    bid = BidPoints(price=[5, 11, 11, 15, 30], quantity=[0, 10, 50, 50, 80])
    cost = BidPoints(price=[10, 10, 20, 20], quantity=[0, 12, 12, 80])
    assert infer_contract(bid=bid, cost=cost) == pytest.approx(60)
    assert infer_contract(bid=bid, cost=Producer(name="A", linear_cost=1)) == 0
    with pytest.warns(UserWarning, match="at least 80 MW"):
        assert infer_contract(bid=bid, cost=Producer(name="A", linear_cost=99)) == 80
    with pytest.raises(InputError, match="0 MW as well as one of 80 MW"):
        infer_contract(bid=cost, cost=cost)


def test_a_price_without_a_limit_is_explained():
    pivotal = SupplyCurveProblem(residual=ResidualDemand(rivals=RIVAL, demand=80), cost=FIRM)
    with pytest.raises(InputError, match=r"pivotal: rivals leave it 20 MW.*set max_price"):
        pivotal.optima()
    with pytest.raises(InputError, match=r"left only 10 MW.*set min_price"):
        pivotal.replace(contract=30).optima(shift=-70)
    capped = pivotal.replace(residual=pivotal.residual.replace(max_price=200))
    assert capped.optima().query("best")[["quantity", "price"]].to_numpy().tolist() == [[20, 200]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda p: p.solve(bid=RIVAL.table.assign(price=RIVAL.price[::-1])),
            "bid: the curve falls",
        ),
        (lambda p: p.replace(cost=FIRM.replace(max_output=5)).solve(bid=RIVAL), "from 0 to 5 MW"),
        (lambda p: p.replace(cost=FIRM.replace(wind=5)), "cost: .*wind"),
        (lambda p: p.replace(cost=3), "cost: should be BidPoints"),
        (lambda p: p.optima(shift=[1, 2]), "shift: should be one number"),
        (lambda p: p.solve(shifts=[]), "shifts: should be finite"),
        (lambda p: p.solve(shifts=range(501)), "limit is 500"),
        (lambda p: p.solve(shifts=[1, 2], weights=[1, 0]), "weights: should be 2 positive"),
        (lambda p: p.residual.replace(demand=RIVAL), "demand: should be points with side='buy'"),
        (lambda p: p.residual.replace(min_price=5, max_price=1), "no range"),
    ],
)
def test_ill_posed_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(SupplyCurveProblem(residual=LINE, cost=FIRM))


@pytest.mark.parametrize("seed", range(6))
def test_the_model_admits_the_best_curve_and_no_better(seed):
    problem, shifts = random_problem(seed), [-2, 0, 1.5]
    model = problem.model(shifts=shifts, weights=[1, 2, 1])
    best = problem.solve(shifts=shifts, weights=[1, 2, 1]).summary["profit"]
    assert model.mean_profit() == pytest.approx(best)
    assert min(row.slack() for row in model.component_data_objects(pyo.Constraint)) > -1e-6
    if problem.residual.fit == "linear":  # SCIP is slow with a cubic
        assert Scip(gap=1e-5).solve(model).value == pytest.approx(best, rel=1e-3, abs=1e-3)
    assert "balance[k]" in str(problem)


def test_a_producers_steps_are_its_marginal_cost():
    """Against price = 30 - q / 3, marginal revenue is 10 at the end of the first step."""
    stepped = Producer(name="A", linear_cost=1, steps=[(30, 4), (60, 14)])
    (best,) = SupplyCurveProblem(residual=LINE, cost=stepped).optima().itertuples()
    assert (best.quantity, best.profit) == pytest.approx((30, 30 * 20 - 30 * 5))


def test_what_cannot_be_used_of_a_producer_is_refused():
    class Cubic(Producer):
        def variable_cost(self, thermal):
            return thermal**3

        def marginal_cost(self, thermal):
            return 3 * thermal**2

    hours = pd.date_range("2024-01-01", periods=2, freq="h", tz="UTC")
    for producer, message in [
        (Cubic(name="A"), "own variable_cost"),
        (FIRM.replace(fuel="gas", efficiency=0.5), "fuel"),
        (FIRM.replace(start_cost=10, max_output=50), "start costs"),
        (FIRM.replace(linear_cost=pd.Series([1, 2], hours)), "single numbers"),
    ]:
        with pytest.raises(InputError, match=message):
            SupplyCurveProblem(residual=LINE, cost=producer)
