"""Starting `serve`."""

import os

from prevoyance.base.errors import SettingsError
from prevoyance.base.progress import say
from prevoyance.flows.request import Request
from prevoyance.flows.server import connected, prefect_server
from prevoyance.flows.serving.served import Served


def serve_deployments(request: Request, port: int) -> None:
    """Serve until stopped. Without PREFECT_API_URL, a local server keeps its history on this machine."""
    closing, served = request.read(), Served.of(request)
    schedule = closing.schedule
    request.open_warehouse()
    with served.alone():
        history = None if os.environ.get("PREFECT_API_URL") else served.history()
        with prefect_server(history, port), connected():
            from prefect import get_client
            from prefect.runner import Runner
            from prefect.schedules import Cron

            from prevoyance.flows.serving.deployments import register
            from prevoyance.flows.serving.follow_up import FollowUp
            from prevoyance.flows.serving.notifications import Undelivered, find_block, set_notifications
            from prevoyance.flows.serving.polling import serve_until_stopped

            try:
                cron = Cron(schedule.cron, timezone=schedule.timezone)
            except ValueError:
                raise SettingsError(
                    f'{request.path.name}: schedule.cron: `{schedule.cron}` is not a cron line such as "0 6 5 * *".'
                ) from None
            # Left unpaused, a month that falls due while this process is down runs when it is back.
            runner = Runner(limit=1, pause_on_shutdown=False)
            with get_client(sync_client=True) as client:
                block = None if schedule.notify is None else find_block(client, schedule.notify)
                monthly, year_end = register(client, runner, request, cron)
                set_notifications(client, monthly.name, block, closing.language)
                url = os.environ["PREFECT_API_URL"]
                lines = [
                    f"Serving {request.path.name} through {url.removesuffix('/api')}; Ctrl-C stops.",
                    f"{monthly.name} starts at `{schedule.cron}`, {schedule.timezone}.",
                    f"{year_end.name} starts by hand, from that page or, with PREFECT_API_URL={url}, by",
                    f"  prefect deployment run {year_end.name} --param year=YYYY",
                ]
                if block:
                    lines.append(f"A failed, refused or missed monthly run is told to {schedule.notify}.")
                if history:
                    lines.append(f"The server's history is in {history}")
                say("\n  ".join(lines))
                undelivered = Undelivered(client, monthly.name) if block else None
                serve_until_stopped(runner, FollowUp(client, monthly, year_end, schedule), undelivered)
