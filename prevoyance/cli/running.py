"""Commands that start a flow."""

import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from prevoyance.cli.common import (
    AsOfOption,
    ClosingFile,
    Format,
    FormatOption,
    SchedulerOption,
    WarehouseOption,
    WorkersOption,
    print_frame,
)

if TYPE_CHECKING:
    from prevoyance.flows.request import Request
    from prevoyance.report.overview import ReserveSummary
    from prevoyance.warehouse import Results


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write it.")] = Path("demo"),
    seed: Annotated[int, typer.Option(min=0, help="Seed of the synthetic insurer.")] = 1,
    warehouse: WarehouseOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Write a synthetic insurer and its closing file, close its previous year, and run every study on it."""
    from prevoyance.flows.server import prefect_server

    with prefect_server():
        from prevoyance.flows.demo import prepare_demo
        from prevoyance.flows.request import Request

        _publish(Request(prepare_demo(folder, seed), warehouse, workers=workers, scheduler=scheduler))


def check(
    file: ClosingFile,
    as_of: AsOfOption = None,
    strict: Annotated[bool, typer.Option("--strict", help="Use the closing's strict gate.")] = False,
    warehouse: WarehouseOption = None,
    style: FormatOption = Format.table,
) -> None:
    """Load and validate the extracts; publish nothing."""
    from prevoyance.flows.audit import check_extracts
    from prevoyance.flows.request import Request

    checked = check_extracts(Request(file, warehouse, as_of), strict)
    if len(checked.load_summary):
        print_frame(checked.load_summary, style)
    _print_warnings(checked.warnings)
    listed = f" The rejected rows are listed in {checked.rejects}" if checked.rejects else ""
    print(f"The inputs pass the gate.{listed}", file=sys.stderr)


def run(
    file: ClosingFile,
    as_of: AsOfOption = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="STUDY", help="This study and those it uses; repeat for more.")
    ] = None,
    warehouse: WarehouseOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    fresh: Annotated[bool, typer.Option("--fresh", help="Compute every step, and reuse none.")] = False,
) -> None:
    """Run the studies of a closing file and publish the results. Steps whose inputs are unchanged are reused."""
    from prevoyance.flows.request import Request

    _publish(Request(file, warehouse, as_of, tuple(only or ()), workers, scheduler, is_fresh=fresh))


def close(
    file: ClosingFile,
    year: Annotated[int, typer.Option(min=1900, max=2999, metavar="YYYY", help="Closes on its 31 December.")],
    reason: Annotated[str | None, typer.Option(help="Why the year is closed again.")] = None,
    by: Annotated[
        str | None, typer.Option(metavar="NAME", help="Who seals it; by default your login.")
    ] = None,
    warehouse: WarehouseOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """The year-end closing: strict gate, roll-forward, sealed run."""
    from prevoyance.flows.request import Request

    _publish(
        Request(
            file,
            warehouse,
            workers=workers,
            scheduler=scheduler,
            closing_year=year,
            reason=reason,
            sealed_by=by,
        )
    )


def serve(
    file: ClosingFile,
    warehouse: WarehouseOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    port: Annotated[
        int, typer.Option(min=1, max=65535, help="Of the local server, without PREFECT_API_URL.")
    ] = 4200,
) -> None:
    """Serve the monthly schedule and the manual year-end closing, until stopped."""
    from prevoyance.flows.request import Request
    from prevoyance.flows.serving.command import serve_deployments

    serve_deployments(Request(file, warehouse, workers=workers, scheduler=scheduler), port)


def _publish(request: "Request") -> None:
    from prevoyance.flows.launch import launch

    _print_results(launch(request))


def _print_results(results: "Results") -> None:
    from prevoyance.base.text import format_value
    from prevoyance.report import overview
    from prevoyance.warehouse.outputs import PARTS

    _print_warnings(results.manifest["warnings"])
    print(f"\n{overview.title(results, 'en')}\n{overview.identity(results, 'en')}")
    figures, summary = overview.headlines(results), overview.reserve_summary(results, "en")
    rows: list[Sequence[str]] = []
    for study, own in figures.groupby("study", sort=False):
        rows += [[], [PARTS[str(study)].en]]
        rows += [[f"  {row.label}", format_value(row.value, row.kind)] for row in own.itertuples()]
    _print_columns(rows)
    if summary.counted:
        _print_columns(_reserve_rows(summary))
    if note := overview.co_insurance_note(results, "en"):
        print(f"\n{note}")
    if summary.not_included:
        print("\nNot included in the total")
    for name, reason in summary.not_included:
        print(textwrap.fill(f"{name}. {reason}", 110, initial_indent="  ", subsequent_indent="    "))
    print(f"\nReport:    {results.report}\nWorkbook:  {results.workbook}")
    if results.closing_name:
        print(f"Fingerprint, to keep with the accounts:  {results.fingerprint}")


def _reserve_rows(summary: "ReserveSummary") -> list[Sequence[str]]:
    from prevoyance.base.text import format_value
    from prevoyance.report.overview import CEDED, GROSS, NET, Line

    names = [GROSS.en, CEDED.en, NET.en] if summary.ceded else []
    rows: list[Sequence[str]] = [[], ["Reserves across studies", *names]]
    for line in [*summary.counted, Line("", summary.total_label("en"), summary.total, summary.ceded)]:
        amounts = (line.amount, line.ceded, line.net) if summary.ceded else (line.amount,)
        rows.append([f"  {line.label}", *(format_value(amount, "amount") for amount in amounts)])
    return rows


def _print_columns(rows: Sequence[Sequence[str]]) -> None:
    """Each row is a label and its figures; an empty one is a blank line."""
    width = max((len(row[0]) for row in rows if row), default=0)
    for label, *figures in (row or [""] for row in rows):
        print((label.ljust(width) + "".join(f"{figure:>16}" for figure in figures)).rstrip())


def _print_warnings(warnings: Iterable[Mapping[str, str]]) -> None:
    for warning in warnings:
        text = f"Warning [{warning['study']}] {warning['code']}: {warning['message']}"
        print(textwrap.fill(text, 110, subsequent_indent="    ", break_long_words=False), file=sys.stderr)
