"""The page as mathematics, in the LaTeX that KaTeX and MathJax both read."""

import re
from collections.abc import Sequence

from ..pyomo_types import Model
from .formula import Formula
from .notation import Notation
from .page import DECLARATIONS, Line, Page

_GREEK = re.compile(
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|kappa|lambda|mu|nu|xi|pi|rho|sigma|tau|phi|chi"
    "|psi|omega"
)
_WIDTH = 110  # roughly in characters; a longer sum or list of arguments is stacked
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
    """What `as_text` shows, as one LaTeX formula for KaTeX or MathJax.

    The formula stands between `$$` marks, so it can go straight into a notebook or Markdown.
    """
    page = Page(model)
    rows = [_write.words(page.title)] if page.title else []
    for heading, entries in page.sections.items():
        rows.append(rf"\rule{{0em}}{{1.6em}}\textbf{{{heading}}}")
        for entry in entries:
            remark = rf"{{\color{{gray}}{_write.words(entry.remark)}}}" if entry.remark else ""
            statements = [*map(_statement, entry.lines)]
            if heading in (*DECLARATIONS, "not shown"):
                statements[0] += rf" \qquad {remark}"
            else:
                statements = [remark, *statements] if remark else statements
                statements[0] = r"\rule{0em}{1.5em}" + statements[0]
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

    def arguments(self, formulas: Sequence[Formula]) -> str:
        texts = [rf"{self(formula)},\," for formula in formulas[:-1]] + [self(formulas[-1])]
        return _stacked(texts, formulas)

    def _add(self, formula: Formula) -> str:
        return _stacked(self.terms(formula), formula.parts)

    def _span(self, formula: Formula) -> str:
        return rf"\{{{super()._span(formula)}\}}"

    def _div(self, formula: Formula) -> str:
        return rf"\frac{{{self(formula.parts[0])}}}{{{self(formula.parts[1])}}}"

    def _pow(self, formula: Formula) -> str:
        base, exponent = formula.parts
        plain = base.kind in ("symbol", "letter", "number") and "^" not in self(base)
        return f"{self(base) if plain else self.enclosed(self(base), '()')}^{{{self(exponent)}}}"

    def _sqrt(self, formula: Formula) -> str:
        return rf"\sqrt{{{self(formula.parts[0])}}}"


def _stacked(texts: list[str], formulas: Sequence[Formula]) -> str:
    rows, used = [""], 0
    for text, width in zip(texts, map(_width, formulas), strict=True):
        if used > _WIDTH / 4 and used + width > _WIDTH:
            rows, used = [*rows, ""], 0
        rows[-1], used = f"{rows[-1]} {text}".lstrip(), used + width
    if len(rows) == 1:
        return rows[0]
    return r"\begin{aligned} & " + r" \\ & ".join(rows) + r" \end{aligned}"


def _width(formula: Formula) -> int:
    if formula.kind == "symbol":
        return len(str(formula.value)) + len(formula.parts)
    widths = [_width(part) + 2 for part in formula.parts] or [2]
    return max(widths) if formula.kind == "div" else sum(widths)


_write = _Latex()
