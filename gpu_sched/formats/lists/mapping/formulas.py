"""Formulas over columns, such as `[Setup] + [Qty] * [Min/pc]`. They are parsed, and never run."""

import ast
import math
import operator
import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from gpu_sched.errors import InputError, quoted

_LONGEST, _MOST_SIGNS = 1000, 100
_TITLE = re.compile(r"\[((?:[^\[\]]|\[[^\[\]]*\])*)\]")
"""A title may hold brackets of its own, as in [Time [min]]."""
_NUMBER = re.compile(r"\d{1,18}(\.\d{0,18})?|\.\d{1,18}")
_SIGNS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "ceil": lambda value: Fraction(math.ceil(value)),
    "min": min,
    "max": max,
}
_HOW = "a formula has [titles], numbers, + - * /, parentheses, ceil, min and max"
Figures = Sequence[Fraction | None]
"""One for each title; None for a blank cell."""
Term = Callable[[Figures], Fraction | None]


def titles_in(text: str) -> list[str]:
    return list(dict.fromkeys(title.strip() for title in _TITLE.findall(text[:_LONGEST])))


class Formula:
    """A blank cell counts as 0 where it is only added or taken away, and else gives no result."""

    def __init__(self, text: str) -> None:
        if len(text) > _LONGEST or len(re.findall(r"[-+*/(]", _TITLE.sub("", text))) > _MOST_SIGNS:
            raise InputError(
                f"a formula may have at most {_LONGEST:,} characters, and {_MOST_SIGNS} signs"
            )
        self.titles = titles_in(text)
        self.has_factor = False
        """Whether a number multiplies or divides, as one does to convert a unit."""
        for word in re.findall(r"[^\W\d]\w*|[^\w\s.,()+\-*/]", _TITLE.sub(" ", text)):
            if word.lower() not in _FUNCTIONS:
                raise InputError(f"{quoted(word)} is out of place: {_HOW}")
        source = _TITLE.sub(lambda one: f" _{self.titles.index(one[1].strip())} ", text)
        self._source = " ".join(source.lower().split())
        try:
            self.result = self._term(ast.parse(self._source, mode="eval").body)
        except SyntaxError:
            raise InputError(f"{quoted(text)} cannot be read: {_HOW}") from None

    def _term(self, node: ast.expr) -> Term:
        match node:
            case ast.Name(id=name) if name[0] == "_":
                return operator.itemgetter(int(name[1:]))
            case ast.Constant():
                if _NUMBER.fullmatch(text := self._source[node.col_offset : node.end_col_offset]):
                    value = Fraction(text)
                    return lambda _: value
            case ast.BinOp(left, ast.Add() | ast.Sub() as sign, right):
                return _sum(_SIGNS[type(sign)], self._term(left), self._term(right))
            case ast.BinOp(left, sign, right) if type(sign) in _SIGNS:
                self.has_factor |= ast.Constant in (type(left), type(right))
                return self._call(_SIGNS[type(sign)], left, right)
            case ast.UnaryOp(own, operand) if type(own) in _SIGNS:
                return self._call(_SIGNS[type(own)], operand)
            case ast.Call(ast.Name(id=name), arguments, []) if name in _FUNCTIONS:
                if arguments and (len(arguments) == 1) == (name == "ceil"):
                    return self._call(_FUNCTIONS[name], *arguments)
                raise InputError("ceil takes one value, and min and max take two or more")
        raise SyntaxError

    def _call(self, function: Callable[..., Any], *arguments: ast.expr) -> Term:
        terms = list(map(self._term, arguments))

        def result(figures: Figures) -> Fraction | None:
            values = [term(figures) for term in terms]
            return None if any(value is None for value in values) else function(*values)

        return result


def _sum(sign: Callable[..., Any], left: Term, right: Term) -> Term:
    """Only a cell that stands alone may be blank: a product with a blank is not known."""
    are_cells = [isinstance(term, operator.itemgetter) for term in (left, right)]

    def result(figures: Figures) -> Fraction | None:
        values = left(figures), right(figures)
        known = [value is not None for value in values]
        if not any(known) or not all(map(operator.or_, known, are_cells)):
            return None
        return Fraction(sign(values[0] or 0, values[1] or 0))

    return result
