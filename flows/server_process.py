"""The process of a local Prefect server: `python -m prevoyance.flows.server_process PORT [--lasting]`.

It prints its port, serves on loopback, and ends when its standard input closes, so that it never outlives
the command that started it, even a killed one. It ignores Ctrl-C and a service manager's signal, since that
command still has a last state to report.
"""

import asyncio
import os
import shutil
import signal
import socket
import sqlite3
import sys
import threading
from contextlib import closing, suppress
from pathlib import Path

from prevoyance.base.environment import collect_garbage_seldom


def main(port: int, is_lasting: bool) -> None:
    collect_garbage_seldom()
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)
    listener = socket.create_server(("127.0.0.1", port))
    print(listener.getsockname()[1], flush=True)
    home = Path(os.environ["PREFECT_HOME"])
    os.environ["PREFECT_API_URL"] = f"http://127.0.0.1:{listener.getsockname()[1]}/api"
    threading.Thread(target=_end_with_parent, args=(None if is_lasting else home,), daemon=True).start()

    import uvicorn
    from prefect.server.api import collections, server

    # Without an address for each list of integrations, the server reads the copy that it ships with.
    collections.KNOWN_VIEWS.update(dict.fromkeys(collections.KNOWN_VIEWS, ""))
    if not (home / "prefect.db").exists():
        _create_database(home / "prefect.db")
    # Nobody will read a temporary server's history, so it starts none of the services that record it.
    app = server.create_app(ephemeral=not is_lasting, webserver_only=not is_lasting)
    web_server = uvicorn.Server(uvicorn.Config(app, log_level="error"))
    web_server.handle_exit = lambda *_: None  # type: ignore[method-assign]
    web_server.run([listener])


def _create_database(path: Path) -> None:
    """Prefect's migrations take longer than all the rest, so an empty database is kept for the next run."""
    import prefect
    from prefect.server.database import provide_database_interface

    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache")
    empty = cache / "prevoyance" / f"empty-prefect-{prefect.__version__}.db"
    if empty.exists():
        shutil.copyfile(empty, path)
        return
    asyncio.run(provide_database_interface().create_db())
    with suppress(OSError, sqlite3.Error):  # a read-only home only costs time
        empty.parent.mkdir(parents=True, exist_ok=True)
        part = empty.with_suffix(f".{os.getpid()}")
        with closing(sqlite3.connect(path)) as source, closing(sqlite3.connect(part)) as target:
            source.backup(target)
        part.replace(empty)


def _end_with_parent(temporary: Path | None) -> None:
    os.read(sys.stdin.fileno(), 1)
    if temporary is not None:
        shutil.rmtree(temporary, ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    main(int(sys.argv[1]), "--lasting" in sys.argv)
