"""Starting a run from the command line or from a program."""

from prevoyance.flows.request import Request
from prevoyance.flows.server import connected, prefect_server
from prevoyance.warehouse.results import Results


def launch(request: Request) -> Results:
    """Run under Prefect. A wrong closing file or a missing column is named before the server is waited for."""
    with prefect_server():
        from prevoyance.tasks.pipeline.load import check_inputs

        closing = request.read()
        studies = request.studies(closing)
        check_inputs(closing, studies)
        request.open_warehouse()

        from prevoyance.flows.graph import run_graph

        run_graph(closing, studies)  # imports the studies while the server starts

        from prevoyance.flows.orchestration import manual_run

        with connected():
            return manual_run(request)
