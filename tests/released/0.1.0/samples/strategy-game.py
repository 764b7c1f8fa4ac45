from gridbid.strategies import MultiStep
from gridbid.studies import StrategyGame, load_scenario, play_game

scenario = load_scenario("examples/strategy_game.toml")
choices = {"react": "one-step", "two days": MultiStep(horizon=2), "a week": MultiStep(horizon=7)}
game = play_game(scenario, choices, solver="riccati")
print(game.payoffs, game.equilibria, game.mixed_equilibria)

planners = game.payoffs.drop("react", level="North").drop("react", level="South")
print(StrategyGame(planners).dominant)
