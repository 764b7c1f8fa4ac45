"""What a Pyomo model may hold that a solver cannot take. None of it is dropped in silence."""

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.matrix_constraint import MatrixConstraint

from ..pyomo_types import Member, Model, Objective
from ..status import SolveError

_TRANSLATED = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)
_USED_BY_ROWS = (pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Param, pyo.Var, pyo.Expression)
_AWAITING_DISCRETISATION = ("DerivativeVar", "Integral")


def unsupported(component: Member, cause: str, solver: str = "IPOPT") -> SolveError:
    return SolveError(f"{solver} cannot take {component.name}: {cause}", "not applicable")


def check_is_model(model: Model, solver: str = "IPOPT") -> None:
    if not isinstance(model, BlockData):
        kind = f"{type(model).__module__}.{type(model).__name__}"
        raise SolveError(f"{solver} takes a Pyomo ConcreteModel, not a {kind}", "not applicable")
    if not model.is_constructed():
        raise unsupported(model, "it is abstract; solve what its create_instance() returns", solver)


def check_components(model: Model, solver: str = "IPOPT") -> None:
    check_is_model(model, solver)
    for family in model.component_objects(active=True):
        kind = family.ctype.__name__
        if kind in _AWAITING_DISCRETISATION:
            raise unsupported(family, f"it is a {kind}; discretise the model first", solver)
        if isinstance(family, MatrixConstraint):
            raise unsupported(family, "it is a MatrixConstraint", solver)
        if family.ctype is pyo.Suffix and family.local_name == "sosno" and family:
            raise unsupported(family, "it declares special ordered sets", solver)
        if family.ctype not in _TRANSLATED + _USED_BY_ROWS and hasattr(family, "deactivate"):
            for member in family.values():
                if member.active:
                    raise unsupported(member, f"it is a {kind}", solver)
    for row in model.component_data_objects(pyo.Constraint, active=True):
        if hasattr(row, "_complementarity"):  # the mark that mpec.nl leaves for the NL writer
            advice = "it is a complementarity condition; transform it by mpec.simple_nonlinear"
            raise unsupported(row.parent_block(), advice, solver)


def only_objective(model: Model, solver: str = "IPOPT") -> Objective | None:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) > 1:
        raise unsupported(objectives[1], f"{objectives[0].name} is an active objective too", solver)
    return objectives[0] if objectives else None
