from gridbid.strategies import MultiStep, Strategy
from gridbid.studies import load_results, load_scenario, sweep


class Creep(Strategy):
    step: float = 10.0

    def bid(self, view):
        return view.last.bid + self.step


choices = {"creep": Creep(), "plan": MultiStep(horizon=2), "react": "one-step"}
vary = {"producers.South.strategy": choices, "demand.intercept": [80, 100]}
result = sweep(load_scenario("examples/duopoly.toml"), vary, out="strategies")
print(result.runs[[*vary, "mean_price"]], result.failed)
assert load_results("strategies").runs.equals(result.runs)
