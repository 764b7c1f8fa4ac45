"""The printed page is checked by reading it back: its formulas must give the model's own rows."""

import math
import operator
from itertools import product
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.numvalue import NumericValue
from pyomo.gdp import Disjunction
from pytest import approx

from gridbid.solvers.printing import as_latex, as_text
from gridbid.solvers.printing.page import Page
from gridbid.strategies import MultiStep
from gridbid.studies import load_scenario


def unit_commitment():
    m = pyo.ConcreteModel("commitment")
    m.G = pyo.Set(initialize=["coal", "gas", "oil"], doc="units")
    m.T = pyo.RangeSet(1, 8, doc="hours")
    m.cost = pyo.Param(m.G, initialize={"coal": 20, "gas": 35, "oil": 80}, doc="per MWh")
    m.size = pyo.Param(m.G, initialize={"coal": 400, "gas": 300, "oil": 1})
    m.load_ = pyo.Param(m.T, initialize=lambda m, t: 300 + t * t)
    m.on = pyo.Var(m.G, m.T, within=pyo.Binary)
    m.start = pyo.Var(m.G, m.T, bounds=(0, 1))
    m.p = pyo.Var(m.G, m.T, bounds=lambda m, g, t: (0, m.size[g]), doc="MW")
    m.level = pyo.Var(m.T)
    m.total = pyo.Objective(
        expr=sum(m.cost[g] * m.p[g, t] + 500 * m.start[g, t] for g in m.G for t in m.T)
    )
    m.balance = pyo.Constraint(m.T, rule=lambda m, t: sum(m.p[:, t]) >= m.load_[t])
    m.cap = pyo.Constraint(m.G, m.T, rule=lambda m, g, t: m.p[g, t] <= m.size[g] * m.on[g, t])
    m.starts = pyo.Constraint(
        m.G,
        m.T,
        rule=lambda m, g, t: m.start[g, t] >= m.on[g, t] - (m.on[g, t - 1] if t > 1 else 0),
    )
    m.ramp = pyo.Constraint(
        m.G,
        m.T,
        rule=lambda m, g, t: (-50, m.p[g, t] - m.p[g, t - 1], 50) if t > 1 else pyo.Constraint.Skip,
    )
    m.uptime = pyo.Constraint(
        m.G,
        m.T,
        rule=lambda m, g, t: (
            sum(m.start[g, k] for k in range(t - 3, t + 1)) <= m.on[g, t]
            if t > 3
            else pyo.Constraint.Skip
        ),
    )
    m.window = pyo.Constraint(
        m.T, rule=lambda m, t: sum(m.p["oil", k] for k in range(max(1, t - 3), t + 1)) <= 2
    )
    m.so_far = pyo.Constraint(
        m.T, rule=lambda m, t: sum(m.p["gas", k] for k in m.T if k <= t) <= 100 * t
    )
    m.cycle = pyo.Constraint(
        m.T, rule=lambda m, t: m.level[t] == 0.9 * m.level[m.T.prevw(t)] + m.p["oil", t]
    )
    m.smooth = pyo.Constraint(
        expr=sum((m.level[t] - m.level[t - 1]) ** 2 for t in m.T if t > 1) <= 9
    )
    m.cuts = pyo.ConstraintList()
    for t in m.T:
        m.cuts.add(m.p["coal", t] + m.p["gas", t] <= 600)
        m.cuts.add(m.level[t] >= t / 7)
    m.cuts.add(m.level[1] * m.level[8] == 3)
    return m


def network():
    m = pyo.ConcreteModel()
    m.buses = pyo.RangeSet(1, 5)
    m.lines = pyo.Set(initialize=[(1, 2), (2, 3), (1, 4), (4, 5), (2, 5), (1, 5)], dimen=2)
    m.plants = pyo.Set(initialize="abcd")
    at = {"a": 1, "b": 1, "c": 3, "d": 5}
    m.x = pyo.Param(m.lines, initialize=lambda m, i, j: 0.01 * (i + 2 * j))
    m.theta = pyo.Var(m.buses)
    m.flow = pyo.Var(m.lines, bounds=(-90, 90))
    m.p = pyo.Var(m.plants, within=pyo.NonNegativeReals)
    m.theta[1].fix(0)
    m.ohm = pyo.Constraint(
        m.lines, rule=lambda m, i, j: m.flow[i, j] == (m.theta[i] - m.theta[j]) / m.x[i, j]
    )
    m.kcl = pyo.Constraint(
        m.buses,
        rule=lambda m, n: (
            sum(m.p[g] for g in m.plants if at[g] == n)
            + sum(m.flow[i, j] for i, j in m.lines if j == n)
            - sum(m.flow[i, j] for i, j in m.lines if i == n)
            == 10 * n * n
        ),
    )
    m.paid = pyo.Expression(m.plants, rule=lambda m, g: m.theta[at[g]] * m.p[g])
    m.losses = pyo.Objective(expr=sum(m.flow[line] ** 2 for line in m.lines))
    return m


def blocks():
    m = pyo.ConcreteModel()
    m.days = pyo.Set(initialize=["mon", "tue", "wed", "thu"])
    m.y = pyo.Var(range(3), within=pyo.NonNegativeIntegers, doc="50% of <b> & $x_1^2$ \\ {a}")

    @m.Block(m.days)
    def day(b, d):
        b.x = pyo.Var(range(3))
        b.stock = pyo.Var()
        b.limit = pyo.Constraint(range(3), rule=lambda b, k: b.x[k] <= m.y[k])

    m.carry = pyo.Constraint(
        m.days,
        rule=lambda m, d: (
            m.day[d].stock == m.day[m.days.prev(d)].stock - sum(m.day[d].x.values())
            if d != "mon"
            else pyo.Constraint.Skip
        ),
    )
    m.either = Disjunction(expr=[[m.y[0] <= 1], [m.y[0] >= 3]])
    m.o = pyo.Objective(
        expr=pyo.log(1 + m.y[0])
        + abs(m.y[1] - 3)
        + 2 ** m.y[2]
        + pyo.Expr_if(m.y[0] >= 1, 2, m.y[1]),
        sense=pyo.maximize,
    )
    return m


def matrices():
    """Sparse rows in an indexed block, over sets of pairs that differ from block to block."""
    random, m = np.random.default_rng(0), pyo.ConcreteModel()

    @m.Block(range(2))
    def day(b, d):
        b.columns = pyo.Set(initialize=[("p", "a"), ("p", "b"), ("q", "a"), ("q", "c")][d:])
        b.x = pyo.Var(b.columns)

        @b.Constraint(["u", "v", "w"])
        def row(b, r):
            factors = random.integers(0, 4, len(b.columns)).tolist()
            return sum(f * x for f, x in zip(factors, b.x.values(), strict=True) if f) <= 1

        b.square = pyo.Constraint(b.columns, rule=lambda b, k, n: b.x[k, n] ** 2 <= 4)

    return m


def maximum(a, b):
    return (a + b + abs(a - b)) / 2


def minimum(a, b):
    return (a + b - abs(a - b)) / 2


def clip(value, low, high):
    return (low + high + abs(value - low) - abs(value - high)) / 2


def game(firms=3, rounds=3, periods=4):
    m = pyo.ConcreteModel("game")
    m.steps, m.later = pyo.RangeSet(0, rounds - 1, doc="days"), pyo.RangeSet(1, rounds - 1)
    m.periods = pyo.RangeSet(0, periods - 1)
    m.firms = pyo.Set(initialize=[f"F{n}" for n in range(firms)])
    m.rivals = m.firms - {"F0"}
    cost = {name: 10 + n * n for n, name in enumerate(m.firms)}
    m.top = pyo.Param(m.firms, mutable=True, initialize=9)
    m.bid, m.sold = (pyo.Var(m.steps, m.firms, m.periods) for _ in range(2))
    m.price = pyo.Var(m.steps, m.periods, doc="per MWh")

    @m.Constraint(m.steps, m.firms, m.periods, doc="on its line")
    def dispatch(m, s, i, t):
        return m.sold[s, i, t] == clip((m.price[s, t] - cost[i]) / m.bid[s, i, t], 0, m.top[i])

    @m.Expression(m.later, m.rivals, m.periods)
    def others(m, s, j, t):
        return sum(1 / m.bid[s - 1, i, t] for i in m.firms if i != j)

    @m.Constraint(m.later, m.rivals, m.periods)
    def reaction(m, s, j, t):
        return m.bid[s, j, t] == maximum(m.others[s, j, t], minimum(m.bid[s - 1, j, t], 2e-10))

    profit = sum(
        m.price[s, t] * m.sold[s, "F0", t] - m.sold[s, "F0", t] ** 2 / 2
        for s, t in m.steps * m.periods
    )
    m.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    return m


def jumble(seed):
    """Rules with random offsets, subsets and factors, so that rows differ in every way."""
    random, m = np.random.default_rng(seed), pyo.ConcreteModel()
    m.T, m.G = pyo.RangeSet(0, int(random.integers(1, 4))), pyo.Set(initialize="abc")
    m.x, m.y = pyo.Var(m.G, m.T), pyo.Var(m.T)
    weight, last = dict(zip(m.G, random.integers(-2, 3, 3).tolist(), strict=True)), m.T.last()
    pieces = [
        lambda g, t: m.x[g, max(t - 1, 0)],
        lambda g, t: weight[g] * m.x[g, t],
        lambda g, t: -sum(m.x[h, t] for h in m.G if h < g),
        lambda g, t: sum(m.y[k] * m.x[g, k] for k in m.T if k >= t),
        lambda g, t: m.y[(t + 1) % (last + 1)] ** 2 if g != "b" else t,
        lambda g, t: m.y[t] / (3 + sum(weight[h] * m.x[h, last - t] ** 2 for h in m.G) ** 2),
        lambda g, t: maximum(m.y[t] + weight[g], m.x["a", t]),
        lambda g, t: 2 * sum(m.y[k] - m.y[0] for k in m.T),
    ]
    for n in range(4):
        chosen = [pieces[k] for k in random.integers(len(pieces), size=3)]

        def rule(m, g, t, chosen=chosen):
            return m.y[t] <= sum(piece(g, t) for piece in chosen)

        m.add_component(f"rule{n}", pyo.Constraint(m.G, m.T, rule=rule))
    return m


class Reading:
    """Evaluates a page's formulas as a reader would, from the sets and tables that it declares."""

    def __init__(self, model):
        self.page = Page(model)
        self.catalogue = self.page._catalogue
        self.tables = {f.name: f.members for f in self.catalogue.families}
        self.tables |= {t.symbol.value: t.values for t in self.page._generalise.tables.made_up}
        axes = [axis for family in self.catalogue.families for axis in family.axes]
        self.labels = {member for axis in axes for member in axis.members} | set(range(13))

    def cases(self, letters, conditions, known):
        stated = str([condition for condition in conditions if condition.kind != "≠"])
        ranges = [
            self.labels if f"'{name}'" in stated else self.catalogue.usual_axis(name).members
            for name in letters
        ]
        for values in product(*ranges):
            case = known | dict(zip(letters, values, strict=True))
            if all(self(condition, case) for condition in conditions):
                yield case

    def __call__(self, formula, case):
        kind = formula.kind
        if kind == "sum":
            body, *conditions = formula.parts
            return sum(self(body, each) for each in self.cases(formula.value, conditions, case))
        if kind in ("number", "label", "letter"):
            return case[formula.value] if kind == "letter" else formula.value
        parts = [self(part, case) for part in formula.parts]
        if kind == "symbol":
            found = self.tables[formula.value].get(tuple(parts), ())
            return found() if isinstance(found, NumericValue) else found
        if kind in ("prev", "next"):
            return getattr(self.tables["days"][()], kind)(*parts)
        return MEANINGS[kind](*parts)


MEANINGS = {
    "add": lambda *terms: sum(terms),
    "shift": operator.add,
    "mul": lambda *factors: math.prod(factors),
    "div": operator.truediv,
    "pow": operator.pow,
    "neg": operator.neg,
    "max": max,
    "min": min,
    "clip": lambda value, low, high: min(max(value, low), high),
    "∈": lambda member, members: member in members,
    "≠": operator.ne,
    "=": operator.eq,
    "span": lambda low, high: range(low, high + 1),
    "list": lambda *members: members,
    "tuple": lambda *members: members,
}


def letters_in(formula):
    if formula.kind == "letter":
        return {formula.value}
    bound = set(formula.value) if formula.kind == "sum" else set()
    return set().union(*map(letters_in, formula.parts)) - bound


MODELS = [unit_commitment, network, blocks, matrices, game, lambda: game(2, 2, 1)]


@pytest.mark.parametrize("build", [*MODELS, *(lambda n=n: jumble(n) for n in range(15))])
def test_the_printed_constraints_are_the_models_rows(build, monkeypatch):
    monkeypatch.setattr("gridbid.solvers.printing.page._MOST_FORMS", None)
    model, random = build(), np.random.default_rng(0)
    for variable in model.component_data_objects(pyo.Var):
        variable.set_value(random.uniform(0.1, 3), skip_validation=True)
    read, printed = Reading(model), []
    for line in (line for entry in read.page.sections["subject to"] for line in entry.lines):
        letters = sorted(letters_in(line.formula) | letters_in(line.name))
        for case in read.cases(letters, line.conditions, {}):
            printed += [read(side, case) for side in line.formula.parts]
    rows = model.component_data_objects(pyo.Constraint, active=True)
    expected = [pyo.value(side) for row in rows for side in row.expr.args]
    assert sorted(printed) == approx(sorted(expected))


@pytest.mark.parametrize("seed", range(40))
def test_the_text_has_the_brackets_that_it_needs(seed):
    random, m = np.random.default_rng(seed), pyo.ConcreteModel()
    values = dict(zip("abc", random.uniform(0.5, 2, 3), strict=True))
    for name, value in values.items():
        m.add_component(name, pyo.Var(initialize=value))
    operations = [operator.add, operator.sub, operator.mul, maximum, minimum]
    operations += [lambda a, b: a / (b * b + 1), lambda a, b: -(a**2) * b, lambda a, b: a / m.c - b]

    def grow(depth):
        if depth == 0:
            return [m.a, m.b, m.c, 2.5 * m.a, -0.5 * m.b, m.c - 3][random.integers(6)]
        return operations[random.integers(len(operations))](grow(depth - 1), grow(depth - 1))

    m.e = pyo.Expression(expr=grow(3))
    text = " ".join(as_text(m).partition("e =")[2].split()).replace("·", "*").replace("²", "**2")
    assert eval(text, {"clip": MEANINGS["clip"], **values}) == approx(m.e(), rel=1e-4)


@pytest.mark.parametrize(
    ("build", "line"),
    [
        (game, "s ∈ steps = 0..2 # days"),
        (game, "c₁[i] = 10, 11, 14"),
        (game, "profit = Σ_{s,t} (price[s,t]·sold[s,F0,t] - sold[s,F0,t]²/2)"),
        (game, "sold[s,i,t] = clip((price[s,t] - c₁[i])/bid[s,i,t], 0, top[i]) # on its line"),
        (game, "others[s,j,t] = Σ_{i≠j} 1/bid[s-1,i,t] for s ∈ later"),
        (game, "reaction[s,j,t]: bid[s,j,t] = max(others[s,j,t], min(bid[s-1,j,t], 2e-10))"),
        (unit_commitment, "0 ≤ p[g,t] ≤ size[g] # MW"),
        (unit_commitment, "so_far[t]: Σ_{k∈1..t} p[gas,k] ≤ 100·t"),
        (unit_commitment, "cycle[t]: level[t] = 0.9·level[8] + p[oil,t] for t = 1"),
        (unit_commitment, "cuts: level[t] ≥ t/7"),
        (unit_commitment, "cuts: p[coal,t] + p[gas,t] ≤ 600"),
        (unit_commitment, "Σ_{t∈2..8} (level[t] - level[t-1])² ≤ 9"),
        (network, "flow[i,j] = (theta[i] - theta[j])/x[i,j] for (i, j) ∈ lines"),
        (network, "Σ_{i: (i,n)∈lines} flow[i,n]"),
        (blocks, "carry[d]: stock[d] = stock[prev(d)] - Σ_{k∈0..2} x[d,k]"),
        (matrices, "x[d,k,n]² ≤ 4 for (k, n) ∈ columns[d]"),
        (blocks, "not shown either # Disjunction"),
    ],
)
def test_it_reads_as_in_a_paper(build, line):
    assert line in " ".join(as_text(build()).split())


def test_the_page_does_not_grow_with_the_model():
    small, large = (as_text(game(*size)).splitlines() for size in [(3, 3, 2), (9, 5, 12)])
    assert len(small) == len(large)
    assert max(map(len, large)) <= 140


@pytest.mark.parametrize("on_a_network", [False, True])
def test_a_planners_model_with_its_features_fits_the_page(on_a_network):
    scenario = load_scenario(Path(__file__).parents[2] / "examples/congested_grid.toml")
    features = {"ramp": 50, "wind": 10, "contract": 5, "contract_price": 20}
    market = scenario.market.replace(
        producers=[plant.replace(**features) for plant in scenario.market.producers],
        network=scenario.market.network if on_a_network else None,
    )
    planners = {"East": MultiStep(horizon=2)}
    scenario = scenario.replace(market=market, strategies=planners)
    model = scenario.problem("East", "2024-01-02").model()
    text = as_text(model)
    assert len(text.splitlines()) <= 70
    assert max(map(len, text.splitlines())) <= 140
    for family in model.component_objects((pyo.Constraint, pyo.Expression)):
        assert family.local_name in text or not len(family)


def test_rows_that_are_left_out_are_counted():
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    names = ["sin", "sin", "cos", "tan", "asin", "acos", "atan", "exp", "log", "sqrt", "sinh"]
    m.odd = pyo.Constraint(range(11), rule=lambda m, n: getattr(pyo, names[n])(m.x) <= 1)
    assert "2 of 11 rows have another form" in as_text(m)


def test_steps_along_fractions_and_external_functions():
    m = pyo.ConcreteModel()
    m.times = pyo.Set(initialize=[0, 0.25, 0.5, 1])
    m.x, m.outside = pyo.Var(m.times), pyo.ExternalFunction(lambda x: x)

    @m.Constraint([0.25, 0.5, 1])
    def step(m, t):
        return m.x[t] == m.outside(m.x[m.times.prev(t)])

    assert "x[t] = outside(x[prev(t)]" in as_text(m)


def test_a_huge_expression_is_cut_short():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(doc="\x1b[31m")
    deep = wide = m.x
    for n in range(2000):
        deep, wide = pyo.sin(deep), wide * pyo.cos(wide) if n < 30 else wide
    m.deep, m.wide = pyo.Expression(expr=deep), pyo.Expression(expr=wide)
    text = as_text(m)
    assert (text.count("\n") < 20, "…" in text, "\x1b" in text) == (True, True, False)


def test_latex_has_the_same_equations_and_escapes_words():
    assert r"\sum_{i \ne j} \frac{1}{\mathrm{bid}_{s-1,i,t}}" in as_latex(game())
    assert r"\text{50}\%\text{ of }{\lt}\text{b}{\gt}" in as_latex(blocks())
