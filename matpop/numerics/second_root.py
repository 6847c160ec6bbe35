"""The second root of a renewal equation, found and proved without an eigensolver.

With ``u = λ / z`` and the root at 1 divided out, it is the root of least modulus of a real polynomial. One FFT gives
that polynomial on a circle, and its winding number counts the roots inside. Counts narrow down the radius, Newton's
method finds the root, and a last count, with its errors bounded, proves that no other is as small.
"""

from typing import NamedTuple

import numpy as np

from matpop._base.arrays import BoolArray, ComplexArray, FloatArray, IntArray, quiet
from matpop._base.progress import reporting
from matpop.numerics.eigenvalues import ACCURACY, EPSILON, Estimate

# Points on the circle for each coefficient, and counts to narrow down its radius. Each attempt takes those left.
_ATTEMPTS = (4, 2), (8, 8), (32, 13), (256, 22)
_MOST_POINTS = 2**19
_NEWTON_STEPS = 12
# Points handled at a time, so that they stay in the processor's cache.
_BLOCK = 2**16
# No power of u may pass the exponential of this, or a term that has underflowed could matter.
_LARGEST_LOG = 600.0


class _Polynomials(NamedTuple):
    """Coefficients by rising power, and a bound on the rounding in each."""

    coefficients: FloatArray
    rounding: FloatArray

    @property
    def width(self) -> int:
        return self.coefficients.shape[1]

    @property
    def powers(self) -> IntArray:
        return np.arange(self.width)

    def stretch(self, log_radius: FloatArray) -> FloatArray:
        """What takes the coefficients to those of a polynomial whose unit circle is this one's of that radius."""
        return np.exp(log_radius[:, None] * self.powers)


@quiet
def second_root(terms: FloatArray, keep: FloatArray, degrees: IntArray) -> Estimate:
    """The largest root but 1 of ``Σ terms[j] z^-(j + 1) = 1``; its error is inf where that is not proved.

    The last term recurs, shrunk by ``keep`` each step. Those from ``degrees`` on are 0. Of a pair, the root
    above the real axis is given.
    """
    found = Estimate(np.zeros(len(terms), dtype=complex), np.full(len(terms), np.inf))
    widths = 2 ** np.ceil(np.log2(degrees)).astype(int)
    with reporting("Finding second eigenvalues", len(terms)) as advance:
        for width in np.unique(widths).tolist():
            for density, counts in _ATTEMPTS:
                members = np.flatnonzero((widths == width) & np.isinf(found.errors))
                points = min(density * width, _MOST_POINTS)
                block = max(1, _BLOCK // points)
                for start in range(0, len(members), block):
                    rows = members[start : start + block]
                    polynomials = _deflated(terms[rows], keep[rows], width)
                    root, error = _least_root(polynomials, points, counts)
                    found.values[rows] = (root.real + 1j * np.abs(root.imag)) / np.abs(root) ** 2
                    found.errors[rows] = np.where(np.isfinite(error), error / np.abs(root) ** 2, np.inf)
                    advance(np.isfinite(error).sum())
    return found


def _deflated(terms: FloatArray, keep: FloatArray, width: int) -> _Polynomials:
    """``(1 - keep u)(1 - Σ terms[j] u^(j + 1)) / (1 - u)``, from sums of the later terms."""
    used = min(width, terms.shape[1])
    closed, last = np.zeros((2, len(terms), width))
    closed[:, :used] = terms[:, :used]
    if used == terms.shape[1]:
        closed[:, used - 1], last[:, :used] = 0, terms[:, -1:]
    later = closed[:, ::-1].cumsum(axis=1)[:, ::-1]
    kept = keep[:, None] * np.roll(closed, 1, axis=1)
    kept[:, 0] = 0
    coefficients = (1 - keep[:, None]) * later + last - kept
    coefficients[:, 0] = 1
    size = np.abs(coefficients) + 2 * kept
    return _Polynomials(coefficients, 4 * EPSILON * (width * size + later))


def _least_root(polynomials: _Polynomials, points: int, counts: int) -> tuple[ComplexArray, FloatArray]:
    """The root of least modulus, and a distance within which it lies; inf where that is not proved."""
    start = _nearest_on_circle(polynomials, _least_radius(polynomials, points, counts), points)
    root, error, slope = _polished(polynomials, start)
    # If the count is then 1, the root is its own conjugate.
    is_real = np.abs(root.imag) <= error
    root, error = np.where(is_real, root.real, root), np.where(is_real, 2 * error, error)
    # The circle must clear the root by more than its chords cut off, and by enough to tell two moduli apart.
    log_radius = np.log(np.abs(root))
    side = np.nan_to_num(np.abs(np.angle(root)) / (2 * np.pi) * points).astype(int).clip(max=points // 2 - 1)
    stray = _stray(polynomials, polynomials.stretch(log_radius), points)[np.arange(len(root)), side]
    log_radius += np.maximum(2 * stray / slope, ACCURACY)
    is_alone = _has_roots_within(polynomials, log_radius, points, np.where(is_real, 1, 2))
    is_proved = is_alone & (error <= ACCURACY / 10 * np.abs(root)) & (log_radius * polynomials.width < _LARGEST_LOG)
    return root, np.where(is_proved, error, np.inf)


def _winding(values: ComplexArray) -> IntArray:
    """The roots inside a circle, from the polynomial along its lower half."""
    turns = np.angle(values[:, :-1] * values[:, 1:].conj()).sum(axis=1)
    return np.asarray(np.rint(np.nan_to_num(turns / np.pi, nan=1.0)).astype(np.intp))


def _least_radius(polynomials: _Polynomials, points: int, counts: int) -> FloatArray:
    """The logarithm of a radius near that of the least root, by doubling and then by halving."""
    low, high = np.zeros(len(polynomials.coefficients)), np.full(len(polynomials.coefficients), np.inf)
    middle = low + 4 / polynomials.width
    for _ in range(counts):
        has_roots = _winding(np.fft.rfft(polynomials.coefficients * polynomials.stretch(middle), points)) > 0
        low, high = np.where(has_roots, low, middle), np.where(has_roots, middle, high)
        middle = np.where(np.isinf(high), 2 * low, (low + high) / 2)
    return middle


def _nearest_on_circle(polynomials: _Polynomials, log_radius: FloatArray, points: int) -> ComplexArray:
    """Of the points on a circle, the one from which Newton's step is shortest."""
    stretched = polynomials.coefficients * polynomials.stretch(log_radius)
    steps = np.abs(np.fft.rfft(stretched, points)) / np.abs(np.fft.rfft(stretched * polynomials.powers, points))
    return np.asarray(np.exp(log_radius + 2j * np.pi * steps.argmin(axis=1) / points))


def _polished(polynomials: _Polynomials, start: ComplexArray) -> tuple[ComplexArray, FloatArray, FloatArray]:
    """A root by Newton's method, its error, and ``|u p'(u)|`` there.

    Some root always lies within as many Newton steps as the polynomial's degree.
    """
    root, error, steepness = start.copy(), np.full(len(start), np.inf), np.zeros(len(start))
    rows = np.arange(len(start))
    for _ in range(_NEWTON_STEPS):
        powers = np.ones((len(rows), polynomials.width), dtype=complex)
        powers[:, 1:] = root[rows, None]
        np.cumprod(powers, axis=1, out=powers)
        terms = polynomials.coefficients[rows] * powers
        value, slope = terms.sum(axis=1), (terms * polynomials.powers).sum(axis=1) / root[rows]
        rounding = (polynomials.rounding[rows] * np.abs(powers)).sum(axis=1)
        error[rows] = (polynomials.width + 1) * (np.abs(value) + rounding) / np.abs(slope)
        steepness[rows] = np.abs(slope * root[rows])
        root[rows] -= value / slope
        if len(rows := rows[np.abs(value) > rounding]) == 0:
            break
    return root, error, steepness


def _stray(polynomials: _Polynomials, stretch: FloatArray, points: int) -> FloatArray:
    """How far the polynomial can be from each chord between neighbouring points of a circle.

    The second derivative bounds that. It is known at the points, and the fourth bounds it between them.
    """
    sag = (2 * np.pi * polynomials.powers / points) ** 2 / 8
    bends = polynomials.coefficients * stretch * sag
    at_points = np.abs(np.fft.rfft(bends, points))
    between = (np.abs(bends) * sag + 2 * polynomials.rounding * stretch).sum(axis=1, keepdims=True)
    return np.asarray(np.maximum(at_points[:, :-1], at_points[:, 1:]) + between)


def _has_roots_within(polynomials: _Polynomials, log_radius: FloatArray, points: int, count: IntArray) -> BoolArray:
    """Whether a circle is proved to hold just so many roots.

    The curve winds as the polygon through its points does, if it strays from each side by less than that side's
    distance from 0.
    """
    stretch = polynomials.stretch(log_radius)
    values = np.fft.rfft(polynomials.coefficients * stretch, points)
    corners, sides = values[:, :-1], np.diff(values, axis=1)
    along = np.clip(np.nan_to_num(-(corners / sides).real), 0, 1)
    distance = np.abs(corners + along * sides)
    return np.asarray((distance > _stray(polynomials, stretch, points)).all(axis=1) & (_winding(values) == count))
