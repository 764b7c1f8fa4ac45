"""A Sphinx extension that sets formulas as MathML, which browsers show without any script."""

from docutils import nodes
from math_core import LatexError, LatexToMathML
from sphinx.application import Sphinx
from sphinx.util.logging import getLogger
from sphinx.writers.html5 import HTML5Translator


def write_formula(page: HTML5Translator, formula: nodes.math | nodes.math_block) -> None:
    displayed = isinstance(formula, nodes.math_block)
    try:
        mathml = LatexToMathML().convert_with_local_state(formula.astext(), displaystyle=displayed)
    except LatexError as error:
        getLogger(__name__).warning("bad formula: %s", error, location=formula)
    else:
        page.body.append(f'<div class="formula">{mathml}</div>' if displayed else mathml)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
