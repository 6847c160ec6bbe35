"""The way from before to after: a straight line in h(x), with an h for each covariate (the supplement's eq. 5)."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from matpop._base.arrays import FloatArray, IntArray, quiet
from matpop._base.checks import choice
from matpop._base.members import Label
from matpop.errors import InputError

_Function = Callable[[FloatArray], FloatArray]
_Given: TypeAlias = str | _Function | tuple[_Function, _Function] | None
#: A name, a function, or a function and its inverse; or one of these for each covariate.
Transforms: TypeAlias = _Given | Sequence[_Given] | Mapping[Label, _Given]


class Transform(NamedTuple):
    name: str
    forward: _Function
    #: None if it has to be found by bisection.
    inverse: _Function | None


_NAMED = {
    each.name: each
    for each in (
        Transform("log", np.log, np.exp),
        Transform("logit", lambda x: np.log(x) - np.log1p(-x), lambda h: 1 / (1 + np.exp(-h))),
        Transform("sqrt", np.sqrt, np.square),
        Transform("exp", np.exp, np.log),
        Transform("cube", lambda x: x**3, np.cbrt),
        Transform("inverse_cube", lambda x: x**-3.0, lambda h: 1 / np.cbrt(h)),
    )
}


def is_pair(given: object) -> bool:
    return isinstance(given, tuple) and len(given) == 2 and all(map(callable, given))


def transform_of(given: Any) -> Transform | None:
    """None for no transform."""
    if is_pair(given):
        return Transform(getattr(given[0], "__name__", "the transform"), *given)
    if callable(given):
        known = (each for each in _NAMED.values() if each.forward is given)
        return next(known, Transform(getattr(given, "__name__", "the transform"), given, None))
    return None if given is None else _NAMED.get(choice(given, "transform", ["linear", "identity", *_NAMED]))


class Path:
    """The covariates' values at any share of the way."""

    @quiet
    def __init__(
        self, start: FloatArray, end: FloatArray, transforms: Sequence[Any], name_of: Callable[[int], str]
    ) -> None:
        self.start, self.end, self._name_of = start, end, name_of
        groups: dict[Transform, list[int]] = {}
        for at in np.flatnonzero(start != end).tolist():
            if transform := transform_of(transforms[at]):
                groups.setdefault(transform, []).append(at)
        self._groups = [self._checked(transform, np.array(columns)) for transform, columns in groups.items()]

    def _checked(self, transform: Transform, columns: IntArray) -> tuple[Transform, IntArray, FloatArray, FloatArray]:
        ends = np.array([self.start[columns], self.end[columns]])
        line = ends[0] + np.linspace(0, 1, 33)[:, None] * (ends[1] - ends[0])
        line[-1] = ends[1]
        transform = transform._replace(
            forward=_elementwise(transform.forward), inverse=transform.inverse and _elementwise(transform.inverse)
        )
        heights = transform.forward(line)
        for end, column in np.argwhere(~np.isfinite(heights[[0, -1]]))[:1]:
            raise InputError(
                f"{self.describe(columns[column], float(end))} {('before', 'after')[end]}, which is outside the "
                f"domain of {transform.name}. Give that covariate another transform, or None."
            )
        rises = np.diff(heights, axis=0) * np.sign(heights[-1] - heights[0])
        is_sound = np.isfinite(heights).all(axis=0) & (rises >= -1e-12 * np.abs(heights).max(axis=0)).all(axis=0)
        is_sound &= (heights[0] != heights[-1]) | np.isclose(ends[0], ends[1], rtol=1e-9)
        if transform.inverse:
            is_sound &= (
                np.abs(transform.inverse(heights[[0, -1]]) - ends) <= 1e-7 * np.abs(ends).max(axis=0) + 1e-15
            ).all(axis=0)
        for column in np.flatnonzero(~is_sound)[:1]:
            raise InputError(
                f"{transform.name} cannot be inverted between {self.describe(columns[column], 0.0)} and "
                f"{ends[1, column]:g}. A transform must rise or fall all the way, and a tuple is (h, its inverse)."
            )
        return transform, columns, heights[0], heights[-1]

    @quiet
    def at(self, shares: FloatArray) -> FloatArray:
        """``(points, p)`` values, exact at both ends."""
        values = self.start + shares * (self.end - self.start)
        for transform, columns, first, last in self._groups:
            heights = first + shares[:, columns] * (last - first)
            values[:, columns] = (
                transform.inverse(heights)
                if transform.inverse
                else self._solved(transform, columns, heights, last > first)
            )
        if self._groups:
            np.clip(values, np.minimum(self.start, self.end), np.maximum(self.start, self.end), out=values)
            np.copyto(values, self.start, where=shares == 0)
        np.copyto(values, self.end, where=shares == 1)
        return values

    def _solved(self, transform: Transform, columns: IntArray, heights: FloatArray, rises: Any) -> FloatArray:
        near, far = self.start[columns], self.end[columns]
        for _ in range(64):
            middle = (near + far) / 2
            is_short = (transform.forward(np.broadcast_to(middle, heights.shape)) < heights) == rises
            near, far = np.where(is_short, middle, near), np.where(is_short, far, middle)
        return (near + far) / 2

    def describe(self, covariate: int, share: float) -> str:
        value = (
            self.start if share == 0 else self.end if share == 1 else self.at(np.full((1, len(self.start)), share))[0]
        )
        return f"{self._name_of(int(covariate))} = {value[covariate]:g}"


def _elementwise(function: _Function) -> _Function:
    """Lets a function of one number, such as ``math.log``, serve too; outside its domain it gives NaN."""

    def one(value: float) -> float:
        try:
            return float(function(value))  # type: ignore[arg-type]
        except (ValueError, ArithmeticError):
            return np.nan

    def applied(values: FloatArray) -> FloatArray:
        try:
            return np.asarray(function(values), dtype=float)
        except (TypeError, ValueError):
            return np.vectorize(one, otypes=[float])(values)

    return applied
