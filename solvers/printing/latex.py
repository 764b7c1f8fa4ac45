"""The page as mathematics, in the LaTeX that KaTeX and MathJax both read."""

import re

from ..pyomo_types import Model
from .formula import Formula
from .notation import Notation
from .page import DECLARATIONS, Line, Page

_GREEK = re.compile(
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|kappa|lambda|mu|nu|xi|pi|rho|sigma|tau|phi|chi"
    "|psi|omega"
)
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
# MathJax reads no commands inside \text, so these are set between its pieces.
_SPECIAL = {
    **{character: f"\\{character}" for character in "_%&#${}"},
    "\\": r"\backslash ",
    "^": r"\hat{\ }",
    "~": r"\sim ",
    "<": r"{\lt}",
    ">": r"{\gt}",
    "`": "'",
}


def as_latex(model: Model) -> str:
    """What `as_text` shows, as one formula between `$$`s: for a notebook, or for Markdown."""
    page = Page(model)
    rows = [rf"\mathbf{{{_write.words(page.title)}}}"] if page.title else []
    for heading, entries in page.sections.items():
        rows.append(rf"\rule{{0em}}{{1.6em}}\textbf{{{heading}}}")
        for entry in entries:
            remark = rf"{{\color{{gray}}{_write.words(entry.remark)}}}" if entry.remark else ""
            statements = [*map(_statement, entry.lines)]
            if heading in DECLARATIONS:
                statements[0] += rf" \qquad {remark}"
            elif remark:
                statements.insert(0, rf"\rule{{0em}}{{1.2em}}{remark}")
            rows += [rf"\quad {statement}" for statement in statements]
    return "$$\n\\begin{aligned}\n& " + " \\\\\n& ".join(rows) + "\n\\end{aligned}\n$$"


def _statement(line: Line) -> str:
    name = rf"{_write(line.name)}\colon\quad " if line.name else ""
    conditions = rf" \quad\text{{for }} {_write.together(line.conditions)}"
    return name + _write(line.formula) + (conditions if line.conditions else "")


class _Latex(Notation):
    signs = {  # noqa: RUF012
        "mul": r" \cdot ",
        "…": r"\ldots ",
        "span": r",\ldots,",
        "and": r",\, ",
        "≤": r"\le",
        "≥": r"\ge",
        "<": r"\lt",
        ">": r"\gt",
        "≠": r"\ne",
        "∈": r"\in",
        "∞": r"\infty ",
    }

    def words(self, text: str) -> str:
        pieces = re.split(f"([{re.escape(''.join(_SPECIAL))}])", super().words(text))
        return "".join(_SPECIAL.get(p) or rf"\text{{{p}}}" for p in pieces if p)

    def name(self, text: str) -> str:
        if _GREEK.fullmatch(text):
            return f"{{\\{text}}}"
        if made_up := re.fullmatch("([A-Za-z])([₀-₉]+)", text):
            return f"{made_up[1]}^{{({made_up[2].translate(_SUBSCRIPTS)})}}"
        if not re.fullmatch(r"[A-Za-z][\w.]*", text, re.ASCII):
            return f"{{{self.words(text)}}}"
        return text if len(text) == 1 else r"\mathrm{" + text.replace("_", r"\_") + "}"

    def enclosed(self, text: str, brackets: str) -> str:
        left, right = (rf"\{each}" if each in "{}" else each for each in brackets)
        return rf"\left{left}{text}\right{right}"

    def indexed(self, name: str, indices: str) -> str:
        return f"{name}_{{{indices}}}"

    def scientific(self, digits: str, exponent: int) -> str:
        power = f"10^{{{exponent}}}"
        return power if digits == "1" else rf"{digits} \times {power}"

    def sigma(self, below: str) -> str:
        return rf"\sum_{{{below}}}"

    def binding(self, formula: Formula) -> int:
        # A fraction's bar holds it together, though not under an exponent.
        return super().binding(Formula("pow") if formula.kind == "div" else formula)

    def _span(self, formula: Formula) -> str:
        return rf"\{{{super()._span(formula)}\}}"

    def _div(self, formula: Formula) -> str:
        return rf"\frac{{{self(formula.parts[0])}}}{{{self(formula.parts[1])}}}"

    def _pow(self, formula: Formula) -> str:
        base, exponent = formula.parts
        plain = base.kind in ("symbol", "letter") and "^" not in self(base)
        return f"{self(base) if plain else self.enclosed(self(base), '()')}^{{{self(exponent)}}}"

    def _sqrt(self, formula: Formula) -> str:
        return rf"\sqrt{{{self(formula.parts[0])}}}"


_write = _Latex()
