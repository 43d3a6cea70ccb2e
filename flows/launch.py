"""Starting a run from the command line or from a program."""

from prevoyance.flows.request import Request
from prevoyance.flows.server import connected, prefect_server
from prevoyance.warehouse.results import Results


def launch(request: Request) -> Results:
    """Run under Prefect. A wrong closing file or a missing column is named before the server is waited for."""
    with prefect_server():
        from prevoyance.tasks.pipeline.load import check_inputs

        check_inputs(request.read())
        request.open_warehouse()

        import great_expectations  # noqa: F401  (the slowest import, made while the server starts)

        from prevoyance.flows.orchestration import manual_run

        with connected():
            return manual_run(request)
