"""Model formulas. Nothing in a formula, and no column name, is ever evaluated as Python."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache

from ..errors import ArgumentError

_PLAIN_NAME = r"[^\W\d][\w.]*"
_NAME = rf"`(?:[^`]|``)+`|{_PLAIN_NAME}"
_TOKEN = re.compile(
    rf"""\s*(?:
      \(\s*1\s*\|\s*(?P<group>{_NAME})\s*\)
    | I\(\s*(?P<base>{_NAME})\s*(?:\^|\*\*)\s*(?P<power>\d+(?:\.\d+)?)\s*\)
    | (?P<function>{_PLAIN_NAME})\(\s*(?P<argument>{_NAME})\s*\)
    | (?P<column>{_NAME})(?![\w.]|\s*\()
    | (?P<operator>\*\*|[~+\-*:/^()]|\d+)
    )""",
    re.VERBOSE,
)
_FUNCTIONS = {"C": "C", "factor": "C", "as.factor": "C"} | {
    prefix + name: name for name in ("log", "log1p", "log10", "sqrt", "exp") for prefix in ("", "np.")
}


@dataclass(frozen=True)
class Variable:
    """A column, perhaps made a factor ("C"), transformed by a NumPy function or raised to a power."""

    column: str
    function: str | None = None
    power: float | None = None

    @property
    def name(self) -> str:
        if self.power is not None:
            return f"I({quote(self.column)}^{self.power:g})"
        return f"{self.function}({quote(self.column)})" if self.function else quote(self.column)


Term = tuple[Variable, ...]  # the intercept is the empty term


@dataclass(frozen=True)
class Formula:
    response: Variable | None
    terms: tuple[Term, ...]
    groups: tuple[str, ...]

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that the fixed terms read."""
        return tuple(dict.fromkeys(variable.column for term in self.terms for variable in term))

    def __str__(self) -> str:
        fixed = [term_name(term) for term in self.terms if term]
        fixed = (fixed or ["1"]) if () in self.terms else ["0", *fixed]
        right = " + ".join([*fixed, *(f"(1 | {quote(group)})" for group in self.groups)])
        return f"{self.response.name} ~ {right}" if self.response else f"~ {right}"


def quote(name: str) -> str:
    """A column name as a formula spells it: in backticks unless it is plain."""
    return name if re.fullmatch(_PLAIN_NAME, name) else "`" + name.replace("`", "``") + "`"


def term_name(term: Term) -> str:
    return ":".join(variable.name for variable in term) or "Intercept"


@lru_cache(maxsize=1024)
def parse(text: str) -> Formula:
    """Read a formula. Patsy expands the operators, but sees only placeholders."""
    import patsy

    variables, groups, code = _tokenise(text)
    try:
        description = patsy.ModelDesc.from_formula(code)
    except patsy.PatsyError as error:
        raise ArgumentError(f"Cannot read the formula {text!r}: {error.message}.") from None
    named = {f"v{number}": variable for number, variable in enumerate(variables)}
    left = [[factor.code for factor in term.factors] for term in description.lhs_termlist]
    right = [[factor.code for factor in term.factors] for term in description.rhs_termlist]
    right = [term for term in right if term != ["random"]]
    if any(code not in named for term in left + right for code in term):
        raise ArgumentError(f"In the formula {text!r}, join terms with +, and add each (1 | group) on the right.")
    if len(left) > 1 or any(len(term) != 1 for term in left):
        raise ArgumentError(f"The formula {text!r} must have a single response before the ~.")
    terms = sorted((tuple(named[code] for code in term) for term in right), key=len)
    return Formula(named[left[0][0]] if left else None, tuple(terms), tuple(dict.fromkeys(groups)))


def _tokenise(text: str) -> tuple[list[Variable], list[str], str]:
    variables: list[Variable] = []
    groups, code, position = [], [], 0
    while text[position:].strip():
        token = _TOKEN.match(text, position)
        if token is None:
            rest = text[position:].strip()
            hint = (
                "Only random intercepts are supported, each written (1 | column)."
                if rest.startswith("|")
                else "Put an unusual column name in backticks, and compute other expressions as new columns."
            )
            raise ArgumentError(f"Cannot read the formula {text!r} from {rest!r} on. {hint}")
        position = token.end()
        if token["operator"]:
            code.append(token["operator"].replace("^", "**"))
        elif token["group"]:
            groups.append(_unquote(token["group"]))
            code.append("random")
        else:
            variable = _variable(token)
            if variable not in variables:
                variables.append(variable)
            code.append(f"v{variables.index(variable)}")
    return variables, groups, " ".join(code)


def _variable(token: re.Match[str]) -> Variable:
    if token["base"]:
        return Variable(_unquote(token["base"]), power=float(token["power"]))
    if token["column"]:
        return Variable(_unquote(token["column"]))
    if token["function"] not in _FUNCTIONS:
        raise ArgumentError(
            f"A formula cannot call {token['function']}(). It knows C, log, log1p, log10, sqrt, exp and I(x^2); "
            "compute anything else as a new column."
        )
    return Variable(_unquote(token["argument"]), _FUNCTIONS[token["function"]])


def _unquote(name: str) -> str:
    return name[1:-1].replace("``", "`") if name.startswith("`") else name
