"""The Prefect server of a run: the user's when PREFECT_API_URL is set, else one started here on loopback.

Prefect's own temporary server starts only when the first flow does, times out on a first use, and outlives
a killed run. This one starts at once, while the stack is imported.
"""

import os
import secrets
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from prevoyance.base.environment import environment
from prevoyance.base.errors import PassingError

START_SECONDS = 300
_OWN = "PREVOYANCE_PREFECT_LOG"


@contextmanager
def prefect_server(home: Path | None = None, port: int = 0) -> Iterator[None]:
    """Make sure that the environment names a server. With `home`, it keeps its history there and has its UI."""
    if os.environ.get("PREFECT_API_URL"):
        yield
        return
    with ExitStack() as stack:
        is_lasting = home is not None
        home = home or Path(stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
        home.mkdir(parents=True, exist_ok=True)
        log = home / "server.log"
        shared = {
            "PREFECT_HOME": str(home),
            "NO_PROXY": ",".join(
                filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), "127.0.0.1"])
            ),
        }
        shared["no_proxy"] = shared["NO_PROXY"]
        if not is_lasting:
            password = f"run:{secrets.token_hex(16)}"  # other users of the machine reach loopback too
            shared |= {"PREFECT_SERVER_API_AUTH_STRING": password, "PREFECT_API_AUTH_STRING": password}
            shared["PREFECT_LOGGING_TO_API_ENABLED"] = "false"
        stack.enter_context(environment(shared))
        server_only = {
            "PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{home / 'prefect.db'}",
            "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": str(is_lasting),
            "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": str(is_lasting),
            "PREFECT_SERVER_UI_ENABLED": str(is_lasting),
            "PREFECT_SERVER_UI_API_URL": "/api",
            "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
            "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": f"http://127.0.0.1:{port}",
        }
        command = [sys.executable, "-P", "-m", "prevoyance.flows.server_process", str(port)]
        process = subprocess.Popen(
            [*command, "--lasting"] if is_lasting else command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=stack.enter_context(log.open("wb")),
            env=os.environ | server_only,
            # Ctrl-C is for the run, which still has a last state to report. Each system ignores the other's way.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        stack.enter_context(process)
        assert process.stdout is not None
        bound = process.stdout.readline().decode().strip()
        if not bound:
            raise PassingError(f"The local Prefect server could not start: {_last_line(log)}")
        stack.enter_context(environment({"PREFECT_API_URL": f"http://127.0.0.1:{bound}/api", _OWN: str(log)}))
        yield


@contextmanager
def connected() -> Iterator[None]:
    """Point Prefect at the server that the environment names, once it answers."""
    import httpx
    from prefect import get_client
    from prefect.events.clients import PrefectEventsClient
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

    url, own_log = os.environ["PREFECT_API_URL"], os.environ.get(_OWN)
    # Prefect reads the environment when it is imported, which in a notebook may have been long ago.
    settings: dict[Any, str] = {PREFECT_API_URL: url}
    if password := os.environ.get("PREFECT_API_AUTH_STRING"):
        settings[PREFECT_API_AUTH_STRING] = password
    with temporary_settings(settings):
        try:
            if own_log:
                httpx.get(f"{url}/health", timeout=START_SECONDS, trust_env=False)
            with get_client(sync_client=True) as client:
                client.hello().raise_for_status()
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            if own_log:
                raise PassingError(
                    f"The local Prefect server did not start: {_last_line(Path(own_log))}"
                ) from None
            raise PassingError(
                f"The Prefect server at {url} does not accept the run ({error}). Check PREFECT_API_URL and "
                "PREFECT_API_AUTH_STRING, or unset them to use a temporary local server."
            ) from None
        # By default, each step's record waits seven seconds for a server that is away, and the run's end waits
        # for them all. Those that are not sent go with the next one that is.
        EventsWorker.set_client_override(PrefectEventsClient, reconnection_attempts=1)
        try:
            yield
        finally:
            EventsWorker.set_client_override(None)
            APILogWorker.drain_all()
            EventsWorker.drain_all()


def require_own_server() -> None:
    """A server that this process started does not come back: waiting for it would be for ever."""
    if own_log := os.environ.get(_OWN):
        try:
            socket.create_connection(("127.0.0.1", urlsplit(os.environ["PREFECT_API_URL"]).port or 0)).close()
        except OSError:
            raise PassingError(f"The local Prefect server has ended: {_last_line(Path(own_log))}") from None


def _last_line(log: Path) -> str:
    return (log.read_text(errors="replace").strip().splitlines() or ["it gave no reason"])[-1]
