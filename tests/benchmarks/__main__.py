"""Run the benchmarks: ``python -m tests.benchmarks [WORD ...]`` runs those whose names hold a word."""

import importlib
import json
import os
import pkgutil
import subprocess
import sys
from pathlib import Path

from tests.benchmarks.harness import UnavailableError, measure

ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
ROW = "{:<44} {:>10} {:>10} {:>9} {:>9} {:>8} {:>7}  {}"


def modules():
    found = pkgutil.iter_modules([str(Path(__file__).parent)])
    return [module.name for module in found if module.name.startswith("bench_")]


def benchmarks(module):
    return importlib.import_module(f"tests.benchmarks.{module}").BENCHMARKS


def ratio_text(ratio):
    if ratio is None:
        return "-"
    return f"{float(f'{ratio:.3g}'):g}x" if ratio >= 1 else f"1/{1 / ratio:.3g}"


def report(module, benchmark):
    """Each benchmark has a process of its own, so that its peak memory is its own."""
    command = [sys.executable, "-m", "tests.benchmarks", "--one", module, benchmark.name]
    found = json.loads(subprocess.run(command, env=os.environ | ONE_THREAD, stdout=subprocess.PIPE, check=True).stdout)
    if "skipped" in found:
        print(f"{benchmark.name:<44} skipped: {found['skipped']}", flush=True)
        return True
    ratio = found["theirs"] and found["theirs"] / found["ours"]
    met = (benchmark.target is None or ratio >= benchmark.target) and found["peak"] <= (benchmark.most_megabytes or 1e9)
    times = [
        f"{1000 * found[side]:.4g} ms"
        if found[side] and found[side] < 10
        else f"{found[side]:.1f} s"
        if found[side]
        else "-"
        for side in ("ours", "theirs")
    ]
    limit = f"/{benchmark.most_megabytes:.0f}" if benchmark.most_megabytes else ""
    cells = (
        *times,
        ratio_text(ratio),
        ratio_text(benchmark.target),
        f"{found['peak']:.0f}{limit}",
        ratio_text(found["growth"]),
    )
    print(ROW.format(benchmark.name, *cells, (benchmark.baseline or "") + "  MISSED" * (not met)), flush=True)
    return met


def main(words):
    if words[:1] == ["--one"]:
        try:
            print(json.dumps(measure(next(each for each in benchmarks(words[1]) if each.name == words[2]))))
        except UnavailableError as reason:
            print(json.dumps({"skipped": str(reason)}))
        return 0
    print(ROW.format("benchmark", "ours", "baseline", "speed", "target", "peak MB", "at 10x", "baseline is"))
    chosen = [
        (module, each)
        for module in modules()
        for each in benchmarks(module)
        if not words or any(word in each.name for word in words)
    ]
    are_met = [report(*each) for each in chosen]
    return 0 if all(are_met) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
