"""`prevoyance serve`: the two deployments, served by this process."""

import os

from prevoyance.base.errors import SettingsError
from prevoyance.base.progress import say
from prevoyance.flows.request import Request
from prevoyance.flows.server import connected, prefect_server


def serve_deployments(request: Request, port: int) -> None:
    """Serve until stopped. Without PREFECT_API_URL, a local server keeps its history in the warehouse."""
    schedule, warehouse = request.read().schedule, request.open_warehouse()
    with prefect_server(warehouse.folder / "prefect", port), connected():
        from prefect import serve
        from prefect.schedules import Cron
        from prefect.types.entrypoint import EntrypointType

        from prevoyance.flows.orchestration import monthly_run, year_end_closing

        try:
            cron = Cron(schedule.cron, timezone=schedule.timezone)
        except ValueError:
            raise SettingsError(
                f'{request.path.name}: schedule.cron: `{schedule.cron}` is not a cron line such as "0 6 5 * *".'
            ) from None
        parameters = {
            "closing_file": str(request.path.absolute()),
            "warehouse": str(warehouse.folder),
            "workers": request.workers,
            "scheduler": request.scheduler,
        }
        by_module = EntrypointType.MODULE_PATH
        deployments = (
            monthly_run.to_deployment(
                "monthly", schedule=cron, parameters=parameters, entrypoint_type=by_module
            ),
            year_end_closing.to_deployment("year-end", parameters=parameters, entrypoint_type=by_module),
        )
        url = os.environ["PREFECT_API_URL"]
        say(
            f"Serving {request.path.name} through {url.removesuffix('/api')}; Ctrl-C stops.\n"
            f"  monthly-run/monthly starts at `{schedule.cron}`, {schedule.timezone}.\n"
            f"  year-end-closing/year-end starts by hand, from that page or, with PREFECT_API_URL={url}, by\n"
            "    prefect deployment run year-end-closing/year-end --param year=YYYY"
        )
        # Left unpaused, a month that falls due while this process is down runs when it is back.
        serve(*deployments, limit=1, pause_on_shutdown=False, print_starting_message=False)  # type: ignore[arg-type]
