import pytest

from gridbid.data import InputError
from gridbid.formulations import Rule
from gridbid.strategies import MultiStep, Strategy
from gridbid.studies import run

from markets import duopoly


class BestResponse(Rule):
    def next_output(self, at):
        b, c = at.producer.linear_cost, at.producer.quadratic_cost
        return (at.residual.intercept - b) / (2 * at.residual.slope + c)


class Shrinking(Strategy):
    def bid(self, view):
        return 0.9 * view.last.bid


def played(competition="cournot", **strategies):
    return run(duopoly(competition).replace(strategies=strategies))


def test_a_rule_serves_as_a_strategy():
    by_rule, by_plan = played(B=BestResponse()), played(B=MultiStep(horizon=1))
    assert by_rule.summary["producers"]["B"]["strategy"] == "BestResponse"
    assert by_rule.table["bid"].tail(48).tolist() == pytest.approx(
        by_plan.table["bid"].tail(48), rel=1e-2
    )
    with pytest.raises(InputError, match="BestResponse cannot bid in supply-function"):
        played("supply-function", B=BestResponse())


@pytest.mark.filterwarnings("error")
def test_a_planner_says_which_rules_it_only_assumes():
    planner = MultiStep(horizon=1)
    assert played(A=planner, B=BestResponse()).summary["assumed_rules"] == {}
    assert played(B=Shrinking()).summary["assumed_rules"] == {}
    assert played(A=planner, B=planner).summary["assumed_rules"] == dict.fromkeys("AB", "one-step")
    with pytest.warns(UserWarning, match="predict B by the one-step rule, not by Shrinking"):
        assert played(A=planner, B=Shrinking()).summary["assumed_rules"] == {"B": "one-step"}


def test_a_rule_whose_method_is_misnamed_does_not_pass_for_the_one_step_rule():
    class Misnamed(Rule):
        def next_bid(self, at):
            return 100

    with pytest.raises(InputError, match=r"strategies\.B: Misnamed\.next_bid is never called"):
        duopoly().replace(strategies={"B": Misnamed()})
    with pytest.raises(InputError, match=r"make an object of it, as in BestResponse\(\)"):
        duopoly().replace(strategies={"B": BestResponse})
