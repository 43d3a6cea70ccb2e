"""Progress of a long load, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic

from prevoyance.base.progress import say
from prevoyance.extracts.plan import Plan

QUIET_SECONDS = 2.0
LOG_SECONDS = 5.0


@contextmanager
def load_progress(plan: Plan) -> Iterator[Callable[[float], None]]:
    """Yield a function of the share done. A quick load shows nothing; a log gets lines, a terminal a bar."""
    from rich.console import Console
    from rich.progress import Progress

    label, due = f"Loading {plan.extract.name}", monotonic() + QUIET_SECONDS
    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task(label, total=1.0)

    def advance(share: float) -> None:
        nonlocal due
        bar.update(task, completed=share)
        if monotonic() >= due and share < 1:
            due = monotonic() + LOG_SECONDS
            if sys.stderr.isatty():
                bar.start()
            else:
                say(f"{label}: {share:.0%}")

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()
