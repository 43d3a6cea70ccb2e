"""Writing the report and the workbook of a run, on several cores where that pays.

These are processes of this machine, not Dask's workers, which never open the warehouse.
"""

import multiprocessing
import os
import signal
import threading
from concurrent.futures import ProcessPoolExecutor

from prevoyance.report.document import write_report
from prevoyance.report.workbook import write_workbook
from prevoyance.warehouse.results import Results

MOST_PROCESSES = 4
LEAST_STUDIES = 3
"""With fewer studies, starting the processes costs what they save."""


def write_report_and_workbook(results: Results, workers: int | None = None) -> None:
    processes = min((os.cpu_count() or 1) if workers is None else workers, MOST_PROCESSES)
    if processes < 2 or len(results.manifest["studies"]) < LEAST_STUDIES:
        write_report(results, results.report)
        write_workbook(results, results.workbook)
        return
    with ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), _end_with_parent) as pool:
        workbook = pool.submit(write_workbook, results, results.workbook)
        write_report(results, results.report, pool.map)
        workbook.result()


def _end_with_parent() -> None:
    """A pool's process would otherwise wait for ever for a killed run, and print a traceback on Ctrl-C."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
