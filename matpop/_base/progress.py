"""A progress bar that appears only once a run has proved long, and only where someone can see it."""

import contextlib
import os
import sys
import threading
from collections.abc import Callable, Collection, Iterator
from typing import TypeVar

_Item = TypeVar("_Item")
#: Seconds before the bar appears.
PATIENCE = 1.5
_showing = threading.Lock()


def _is_watched() -> bool:
    setting = os.environ.get("MATPOP_PROGRESS")
    if setting in ("0", "1"):
        return setting == "1"
    return "ipykernel" in sys.modules or bool(getattr(sys.stderr, "isatty", bool)())


@contextlib.contextmanager
def reporting(description: str, total: float | None = None) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with each amount of work done. Work inside other work shows no bar of its own."""
    if not (_is_watched() and _showing.acquire(blocking=False)):
        yield lambda amount: None
        return
    done, finished = [0.0], threading.Event()

    def advance(amount: float) -> None:
        done[0] += amount

    painter = threading.Thread(target=_paint, args=(description, total, done, finished), daemon=True)
    painter.start()
    try:
        yield advance
    finally:
        finished.set()
        painter.join()
        _showing.release()


def _paint(description: str, total: float | None, done: list[float], finished: threading.Event) -> None:
    if finished.wait(PATIENCE):
        return
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True, force_jupyter=False)
    if "ipykernel" in sys.modules or not console.is_terminal:  # A notebook or a log gets plain text.
        while not finished.is_set():
            share = f" {done[0] / total:.0%}" if total else "..."
            print(f"\r{description}{share}", end="", file=sys.stderr, flush=True)
            finished.wait(0.5)
        print(f"\r{description}: done", file=sys.stderr, flush=True)
        return
    with Progress(console=console, transient=True, redirect_stdout=False, redirect_stderr=False) as bar:
        task = bar.add_task(description, total=total)
        while not finished.wait(0.1):
            bar.update(task, completed=done[0])


def progress(items: Collection[_Item], description: str) -> Iterator[_Item]:
    """The items, with a bar that counts them."""
    with reporting(description, len(items)) as advance:
        for item in items:
            yield item
            advance(1)
