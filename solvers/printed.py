"""A problem prints as its model."""

from .pyomo_types import Model


class PrintsItsModel:
    """`print` shows the model on one page, and a notebook shows it as mathematics."""

    def model(self) -> Model:
        raise NotImplementedError

    def __str__(self) -> str:
        from .printing import as_text

        return as_text(self.model())

    def _repr_latex_(self) -> str:
        from .printing import as_latex

        return as_latex(self.model())
