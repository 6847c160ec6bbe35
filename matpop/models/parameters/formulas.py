"""Arithmetic on names, from text. It is parsed into a list of operations, and never given to Python to run."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, NoReturn

import numpy as np

from matpop._base.arrays import FloatArray, quiet
from matpop._base.checks import suggestion
from matpop.errors import InputError

LONGEST, DEEPEST = 2000, 40
NAME = r"[^\W\d][\w.]*"
_TOKEN = re.compile(rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<name>{NAME})|\*\*|\S")
# As a formula that was copied from a paper has them.
_TYPESET = str.maketrans({"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{MULTIPLICATION SIGN}": "*", "·": "*"})


def _logistic(value: FloatArray) -> FloatArray:
    return np.asarray(1 / (1 + np.exp(-value)))


def _logit(value: FloatArray) -> FloatArray:
    return np.asarray(np.log(value / (1 - value)))


_OF_ONE: dict[str, Callable[..., Any]] = {
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "logistic": _logistic,
    "logit": _logit,
}
_OF_SEVERAL: dict[str, Callable[..., Any]] = {"min": np.minimum, "max": np.maximum}
_SIGNS: dict[str, Callable[..., Any]] = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}


class _Operation(NamedTuple):
    function: Callable[..., Any]
    arguments: int


class Formula:
    """Numbers, names, ``+ - * / ^``, brackets and a few functions."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._program = _Parser(text).program()
        self.names = tuple(dict.fromkeys(each for each in self._program if isinstance(each, str)))

    @quiet
    def __call__(self, values: Mapping[str, FloatArray]) -> FloatArray:
        stack: list[Any] = []
        for item in self._program:
            if isinstance(item, _Operation):
                stack[-item.arguments :] = [item.function(*stack[-item.arguments :])]
            else:
                stack.append(values[item] if isinstance(item, str) else item)
        return np.asarray(stack[0])


class _Parser:
    """Recursive descent, which writes each operation after its arguments."""

    def __init__(self, text: str) -> None:
        if len(text) > LONGEST:
            raise InputError(f"the formula has {len(text):,} characters, and the most is {LONGEST:,}")
        self._tokens = list(_TOKEN.finditer(text.translate(_TYPESET)))[::-1]
        self._written: list[np.float64 | str | _Operation] = []

    def program(self) -> list[np.float64 | str | _Operation]:
        self._sum(0)
        if self._tokens:
            self._refuse("an operator such as *")
        return self._written

    def _take(self, *texts: str) -> str | None:
        return self._tokens.pop()[0] if self._tokens and self._tokens[-1][0] in texts else None

    def _refuse(self, expected: str) -> NoReturn:
        if not self._tokens:
            raise InputError(f"it ends where {expected} should follow")
        token = self._tokens[-1]
        raise InputError(f"it has {token[0]!r} at character {token.start() + 1}, where {expected} should be")

    def _sum(self, depth: int) -> None:
        self._product(depth)
        while sign := self._take("+", "-"):
            self._product(depth)
            self._written.append(_Operation(_SIGNS[sign], 2))

    def _product(self, depth: int) -> None:
        self._power(depth)
        while sign := self._take("*", "/"):
            self._power(depth)
            self._written.append(_Operation(_SIGNS[sign], 2))

    def _power(self, depth: int) -> None:
        if depth > DEEPEST:
            raise InputError(f"it is nested more than {DEEPEST} deep")
        if sign := self._take("+", "-"):
            self._power(depth + 1)
            self._written.append(_Operation(np.negative if sign == "-" else np.positive, 1))
            return
        self._operand(depth)
        if self._take("^", "**"):
            self._power(depth + 1)
            self._written.append(_Operation(np.power, 2))

    def _operand(self, depth: int) -> None:
        if self._take("("):
            self._sum(depth + 1)
            self._close()
            return
        if not self._tokens or self._tokens[-1].lastgroup is None:
            self._refuse("a number or a name")
        token = self._tokens.pop()
        if token.lastgroup == "number":
            self._written.append(np.float64(token[0]))
        elif self._take("("):
            self._call(token[0], depth + 1)
        else:
            self._written.append(token[0])

    def _call(self, name: str, depth: int) -> None:
        known = [*_OF_ONE, *_OF_SEVERAL]
        if name not in known:
            raise InputError(
                f"{name!r} is not a function; there are {', '.join(known)}. A product needs its *."
                f"{suggestion(name, known)}"
            )
        self._sum(depth)
        if name in _OF_ONE:
            self._written.append(_Operation(_OF_ONE[name], 1))
        while name in _OF_SEVERAL and self._take(","):
            self._sum(depth)
            self._written.append(_Operation(_OF_SEVERAL[name], 2))
        self._close()

    def _close(self) -> None:
        if not self._take(")"):
            self._refuse("a closing bracket")
