"""Names for Pyomo's types, for annotations."""

from typing import TypeAlias

from pyomo.core.base.block import BlockData
from pyomo.core.base.component import Component, ComponentData
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.objective import ObjectiveData
from pyomo.core.base.param import ParamData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import NumericValue

Model: TypeAlias = BlockData
Variable: TypeAlias = VarData
Parameter: TypeAlias = ParamData
Row: TypeAlias = ConstraintData
Objective: TypeAlias = ObjectiveData
Expression: TypeAlias = NumericValue
"""Any operand in an expression, a plain number included."""
Family: TypeAlias = Component
"""A component with all its indices, such as `model.price`."""
Member: TypeAlias = ComponentData
"""One of a family, such as `model.price[0, 7]`."""
