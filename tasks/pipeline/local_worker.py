"""What each worker of the local Dask cluster does as it starts."""

import signal
from collections.abc import Collection

from prevoyance.base.environment import collect_garbage_seldom


def dask_setup(worker: object) -> None:
    """Leave Ctrl-C to the run, which closes its workers; each would otherwise print a traceback."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_garbage_seldom()


def import_ahead(studies: Collection[str]) -> None:
    """Import what these studies will ask of a worker, while it has nothing to do but wait for the extracts."""
    import scipy.optimize
    import scipy.stats  # noqa: F401

    import prevoyance.report.charts
    from prevoyance.report.sections import section_writer

    for study in studies:
        section_writer(study)
    if "zoning" in studies:
        import glum  # noqa: F401
    if "late_claims" in studies:
        import xgboost  # noqa: F401
    if "reinsurance" in studies:
        import prevoyance.reinsurance.kernels  # noqa: F401
