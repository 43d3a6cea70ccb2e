"""The `prevoyance` command."""

import io
import logging
import os
import sys
from typing import Annotated

import typer

from prevoyance.base.environment import collect_garbage_seldom
from prevoyance.base.errors import PrevoyanceError
from prevoyance.cli import extracts, init, reading, reinsurance, replay, running

app = typer.Typer(
    name="prevoyance",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
COMMANDS = (
    running.demo,
    init.init,
    extracts.preview,
    running.check,
    running.run,
    running.close,
    running.serve,
    reading.runs,
    reading.show,
    reading.sql,
    reading.export,
    reading.diff,
    reading.verify,
    replay.replay,
    reinsurance.reprice,
)
for command in COMMANDS:
    app.command()(command)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        print(f"prevoyance {version('prevoyance')}")
        raise typer.Exit


@app.callback(context_settings={"max_content_width": 110})
def options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Experience tables, reserves, capital and pricing for French protection and health insurers.

    Start with `prevoyance demo`. Exit status: 0 done, 1 data refused or a check failed, 2 wrong call or
    closing file.
    """


def main() -> None:
    """Run a command; an expected failure is one plain message."""
    collect_garbage_seldom()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # redirected on Windows, it would be in a legacy code page
            stream.reconfigure(encoding="utf-8", errors="replace")
    # Prefect's logs still reach the user's server; on the console they would bury ours under tracebacks.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")
    logging.raiseExceptions = False  # or each log that cannot reach the server is printed
    try:
        app()
    except PrevoyanceError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
    except OSError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)
