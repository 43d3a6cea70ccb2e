"""`prevoyance reprice`: another layer on the claims that a run has already simulated."""

import sys
from typing import Annotated

import typer

from prevoyance.cli.common import Format, FormatOption, RunOption, WarehouseOption, open_run, print_frame


def reprice(
    priority: Annotated[
        float, typer.Option(metavar="AMOUNT", help="Cost of one head that the insurer keeps.")
    ],
    limit: Annotated[float | None, typer.Option(metavar="AMOUNT", help="Most paid for one head.")] = None,
    aggregate_deductible: Annotated[
        float, typer.Option(metavar="AMOUNT", help="Yearly losses kept (AAD).")
    ] = 0,
    aggregate_limit: Annotated[
        float | None, typer.Option(metavar="AMOUNT", help="Most paid in a year.")
    ] = None,
    reinstatements: Annotated[
        int | None,
        typer.Option(metavar="N", help="Times the limit is restored; by default always, and free."),
    ] = None,
    reinstatement_rate: Annotated[
        list[float] | None,
        typer.Option(
            metavar="RATE", help="Share of the premium paid for one (default 1); repeat it for each."
        ),
    ] = None,
    share: Annotated[float, typer.Option(metavar="RATE", help="Share of the layer that is placed.")] = 1,
    premium: Annotated[
        float | None, typer.Option(metavar="AMOUNT", help="A premium, for its loss ratio.")
    ] = None,
    run: RunOption = "latest",
    warehouse: WarehouseOption = None,
    style: FormatOption = Format.table,
) -> None:
    """Price another per-head layer from a run's stored simulation, without simulating again."""
    import pandas as pd
    from pydantic import ValidationError

    from prevoyance.base.errors import SettingsError
    from prevoyance.base.text import format_value
    from prevoyance.reinsurance.outputs import PRICES
    from prevoyance.reinsurance.pricing import layer_price, quantiles, thin_layer_notices
    from prevoyance.reinsurance.treaties import Layer
    from prevoyance.tasks.reinsurance.store import CLAIMS_FILE, read_claims

    rates = reinstatement_rate or [1.0]
    try:
        layer = Layer.model_validate(
            {
                "name": "repriced",
                "priority": priority,
                "limit": limit,
                "aggregate_deductible": aggregate_deductible,
                "aggregate_limit": aggregate_limit,
                "reinstatements": reinstatements,
                "reinstatement_rate": rates[0] if len(rates) == 1 else tuple(rates),
                "share": share,
                "premium": premium,
            }
        )
    except ValidationError as error:
        fault = error.errors()[0]
        problem = fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
        if fault["loc"]:
            problem = f"--{str(fault['loc'][0]).replace('_', '-')} {problem}, not {fault['input']}."
        raise SettingsError(problem) from None
    results = open_run(warehouse, run)
    if not results.has("treaty_prices"):
        raise SettingsError(
            f"Run {results.run_id} has no [reinsurance] study. Name one that has with --run; "
            "`prevoyance runs` lists them."
        )
    losses = read_claims(results.file(CLAIMS_FILE)).losses(layer)
    settings = results.settings["reinsurance"]
    row = {"layer": layer.name, **layer_price(layer, losses), "years": len(losses)}
    for tail in quantiles(layer.recoveries(losses), settings["quantiles"]).itertuples():
        row |= {f"quantile_{tail.level:g}": tail.quantile, f"tvar_{tail.level:g}": tail.tvar}
    price = pd.DataFrame([row])
    if settings["surplus"] or (settings["quota_share"] or {}).get("applies") == "before_layers":
        print(
            "The layer applies to each head's cost net of the run's proportional treaties.", file=sys.stderr
        )
    for notice in thin_layer_notices(price):
        print(notice.en, file=sys.stderr)
    if style is Format.table:
        kinds = {column.name: column.kind for column in PRICES.values}
        figures = {
            name: format_value(value, kinds.get(name, "amount"))
            for name, value in row.items()
            if name != "layer" and value is not None
        }
        width = max(map(len, figures.values()))
        price = pd.DataFrame(
            {"figure": list(figures), "value": [text.rjust(width) for text in figures.values()]}
        )
    print_frame(price, style)
