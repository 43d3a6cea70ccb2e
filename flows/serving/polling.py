"""The loop of `serve`. Prefect's own gives up on a server that is away, and tells nothing of its runs."""

import asyncio
import signal
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from prefect.runner import Runner
from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

from prevoyance.base.progress import say
from prevoyance.flows.server import require_own_server
from prevoyance.flows.serving.follow_up import FollowUp
from prevoyance.flows.serving.notifications import Undelivered
from prevoyance.tasks.pipeline.faults import is_outage


def serve_until_stopped(runner: Runner, follow_up: FollowUp, undelivered: Undelivered | None) -> None:
    """Have Prefect's runner carry out each run that is due, one at a time."""
    signal.signal(signal.SIGTERM, runner.handle_sigterm)
    has_caught_up = is_away = False
    with suppress(KeyboardInterrupt):
        while not runner.stopping:
            try:
                with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}):  # the next turn is the retry
                    if has_caught_up:
                        follow_up.settle(follow_up.schedule.retry_delay_seconds)
                    else:
                        follow_up.catch_up()
                    has_caught_up = True
                    if undelivered:
                        undelivered.tell()
                    if is_away:
                        say("The Prefect server is back.")
                    is_away, has_work = False, _announce(follow_up)
                if has_work:
                    asyncio.run(runner.start(run_once=True))
                    follow_up.tell_endings()
            except Exception as error:
                if not is_outage(error):
                    raise
                require_own_server()
                if not is_away:
                    say(f"The Prefect server does not answer ({type(error).__name__}). Waiting for it.")
                is_away = True
            if not runner.stopping:
                time.sleep(runner.query_seconds)
    with (
        suppress(Exception),
        temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}),
    ):  # the next start would tell
        follow_up.tell_endings()


def _announce(follow_up: FollowUp) -> bool:
    """Whether a run is due before the next look. Asking also keeps the deployments ready on Prefect's page."""
    soon = datetime.now(UTC) + timedelta(seconds=10)
    due = follow_up.client.get_scheduled_flow_runs_for_deployments(
        list(follow_up.names), scheduled_before=soon
    )
    if due:
        say(f"{follow_up.label(min(due, key=lambda run: run.next_scheduled_start_time or soon))} starts.")
    return bool(due)
