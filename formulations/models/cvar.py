"""Rockafellar and Uryasev's form of CVaR, for Pyomo and CVXPY expressions alike."""

from ...data.algebra import Values
from ...data.markets.risk import Risk


def shortfall(short: Values, threshold: Values, profit: Values) -> Values:
    """`short` is not negative, and at least what a scenario's profit lacks of the threshold."""
    return short >= threshold - profit


def cvar_goal(risk: Risk, short: Values, threshold: Values, profit: Values) -> Values:
    """Its mean over the scenarios is maximised. The worst tail then begins at `threshold`."""
    return (1 - risk.aversion) * profit + risk.aversion * (threshold - short / risk.tail)
