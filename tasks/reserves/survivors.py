"""The step of `[reserves]` that values the annuities of spouses and children."""

from prevoyance.base.dates import calendar_year
from prevoyance.base.text import Text
from prevoyance.booking.cession import shared
from prevoyance.booking.lines import RESERVES, Lines
from prevoyance.disability.reserves import ceiling, gaps
from prevoyance.disability.reserves.settings import ReservesSettings
from prevoyance.disability.reserves.survivors import ANNUITY_RESERVES, value_annuities
from prevoyance.tasks.pipeline.lines import SURVIVOR_LINES
from prevoyance.tasks.pipeline.run import INPUT_COLUMNS, Run
from prevoyance.tasks.pipeline.steps import step
from prevoyance.tasks.reserves.inputs import POSITION_SETTINGS, read_terms


@step(
    settings=POSITION_SETTINGS,
    reads=["annuities", "contracts", INPUT_COLUMNS, "reference_annuitant", "reference_tme"],
    writes=[ANNUITY_RESERVES, SURVIVOR_LINES],
)
def reserve_survivors(run: Run) -> None:
    """Each annuity on its own generation's table, with its contract's indexation, expenses and shares."""
    if not run.has("annuities"):
        return
    if not run.has("reference_annuitant"):
        run.keep(SURVIVOR_LINES, Lines(not_included={"survivor_annuities": gaps.NO_ANNUITANT_TABLES}))
        return
    settings, annuities = run.settings(ReservesSettings), run.read("annuities")
    terms = read_terms(run, annuities[["contract_id", "occurrence_date"]])
    rate = annuities.assign(
        default=terms.rate if settings.annuities.rate is None else settings.annuities.rate
    )
    annuities = annuities.assign(
        rate=rate["rate"].fillna(rate["default"]),
        indexation=terms.indexation,
        expense_loading=terms.expense_loading,
    )
    valued = value_annuities(
        annuities, run.read("reference_annuitant"), run.as_of, settings.timing, settings.annuities
    )
    run.write(ANNUITY_RESERVES, valued.rows)
    run.warn(*valued.notices, *gaps.about_annuitant_tables(run.read("reference_annuitant")))

    total = valued.rows["total"].to_numpy()
    lines = annuities[["contract_id"]].assign(
        origin=calendar_year(annuities["occurrence_date"]),
        reserve="survivor_annuities",
        expenses=valued.rows["expenses"] * terms.own_share,
        **shared(total, terms),
    )
    run.keep(SURVIVOR_LINES, Lines(lines))
    if run.has("contracts"):
        what = Text("Survivors' annuities", "Rentes de conjoint ou d'éducation")
        run.warn(*gaps.about_missing_contracts(annuities["contract_id"], terms.contract_row, total, what))
    if run.has("reference_tme"):
        found = ceiling.rate_ceiling(run.read("reference_tme"), run.as_of)
        run.warn(
            *ceiling.about_life_rates_above(found, annuities["rate"], total, RESERVES["survivor_annuities"])
        )
