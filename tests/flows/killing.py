"""What the fault tests run in processes of their own."""

import os
import resource
import signal
import sys
from importlib import import_module

from prevoyance.base.errors import PrevoyanceError
from prevoyance.flows.pipeline import run_pipeline
from prevoyance.flows.request import Request
from prevoyance.tasks.pipeline.execution import Execution


def die(*_, **__):
    os.kill(os.getpid(), signal.SIGKILL)


def run_until(path, module, name):
    """Publish afresh, but die without warning on reaching that function."""
    setattr(import_module(module), name, die)
    run_pipeline(Request(path, workers=0, is_fresh=True), report=name == "write_workbook")


def run_for(path, steps):
    """Publish, but die as a step starts once that many have ended."""
    compute = Execution._compute
    Execution._compute = lambda self, node: die() if len(self.receipts) >= steps else compute(self, node)
    run_pipeline(Request(path, workers=0), report=False)


def run_with_small_disk(path, room, messages):
    """Publish where no file can pass `room` bytes, so that real writes fail."""
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
    try:
        run_pipeline(Request(path, workers=0, is_fresh=True))
    except PrevoyanceError as error:
        messages.send(str(error))
        sys.exit(error.exit_status)


def run_together(path, barrier):
    """Publish, waiting in mid-run until the other process is there too."""
    from prevoyance.flows import pipeline

    execute = pipeline.execute
    pipeline.execute = lambda *arguments: (barrier.wait(120), execute(*arguments))[1]
    run_pipeline(Request(path, workers=0, is_fresh=True), report=False)
