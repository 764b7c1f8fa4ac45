"""The equations of a bid curve that has one point for each level of demand.

They take Pyomo and CVXPY expressions alike: the best supply curve and a bid at an exchange are
both written with them, and with `revenue`, which settlement needs too.
"""

from ...data.algebra import Values


def balance(quantity: Values, residual_demand: Values, shift: Values) -> Values:
    """The firm serves what its rivals leave at that price, plus the shift of demand."""
    return quantity == residual_demand + shift


def rising(before: Values, after: Values) -> Values:
    """From one level of demand to the next, a bid's price and its quantity may not fall."""
    return after >= before
