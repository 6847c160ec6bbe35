"""Time every public quantity at two sizes and two stack lengths: ``python -m tests.benchmarks.sweep [WORD ...]``.

Growth is given as an exponent: 1 is linear, and 2 quadratic. A row is marked where the time grows faster than the
members, or than n² by age or years left and n³ by stage, or where memory grows faster than the result needs.
"""

import sys
import time
import tracemalloc
import warnings

import numpy as np

import matpop as mp
from tests.test_contract import calls

SIZES, LENGTHS = (40, 160), (4, 16)
ROW = "{:<42} {:<11} {:>9} {:>8} {:>7} {:>7} {:>7} {:>7}  {}"


def by_age(size, count):
    ages = np.linspace(0, 1, size)
    survival = np.exp(-np.outer(np.linspace(1, 2, count), 0.2 + 6 * ages**3) / size)
    return mp.leslie_from_rates(survival, 5 / size * (np.abs(ages - 0.35) < 0.2))


def by_stage(size, count):
    """Growth by a smooth kernel."""
    sizes = np.linspace(0, 1, size)
    moves = np.exp(-(((sizes[:, None] - 0.15 - 0.8 * sizes) / 0.08) ** 2))
    survival = np.linspace(0.8, 1, count)[:, None, None] * moves / moves.sum(axis=0) * (0.5 + 0.4 * sizes)
    young = np.exp(-((sizes / 0.1) ** 2))
    return mp.MatrixModel.from_parts(survival, np.outer(young / young.sum(), 3 * sizes**2))


KINDS = {
    "age": (by_age, 2),
    "years left": (lambda size, count: mp.years_left_dual(by_age(size, count)), 2),
    "stage": (by_stage, 3),
}


def cost(function, arguments, make, size, count):
    """Seconds and peak bytes, each on a new model, which has nothing cached."""
    given, models = {name: value(size) for name, value in arguments.items()}, [make(size, count) for _ in range(2)]
    start = time.process_time()
    function(models[0], **given)
    seconds = time.process_time() - start
    tracemalloc.start()
    try:
        function(models[1], **given)
        return np.array([seconds, tracemalloc.get_traced_memory()[1]])
    finally:
        tracemalloc.stop()


def main(words):
    warnings.simplefilter("ignore", mp.MatpopWarning)
    print(ROW.format("quantity", "by", "ms", "MB", "time~n", "time~k", "MB~n", "MB~k", ""))
    for call in calls():
        is_wanted = any(word in call.id for word in words) if words else "-" not in call.id or "-to=" in call.id
        for kind, (make, steepest) in KINDS.items() if is_wanted else ():
            shapes = [(SIZES[0], LENGTHS[1]), (SIZES[1], LENGTHS[0]), (SIZES[1], LENGTHS[1])]
            try:
                small, short, full = (cost(*call.values, make, *shape) for shape in shapes)
            except mp.InputError:  # It does not apply to this kind.
                continue
            in_size = np.log(full / small) / np.log(SIZES[1] / SIZES[0])
            in_length = np.log(full / short) / np.log(LENGTHS[1] / LENGTHS[0])
            is_steep = full[0] > 0.05 and (in_size[0] > steepest + 0.3 or in_length[0] > 1.4 or in_size[1] > 2.3)
            figures = [
                f"{each:.1f}"
                for each in (1e3 * full[0], full[1] / 1e6, in_size[0], in_length[0], in_size[1], in_length[1])
            ]
            print(ROW.format(call.id[:42], kind, *figures, "STEEP" * bool(is_steep)), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
