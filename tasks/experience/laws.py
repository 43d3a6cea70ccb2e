"""Tasks of `[experience]`."""

from math import ceil

import pandas as pd

from prevoyance.base.assumptions import LANGUAGE
from prevoyance.disability.experience import outputs
from prevoyance.disability.experience.export import MONTH, YEAR, bcac_layout, file_stems
from prevoyance.disability.experience.headlines import headlines
from prevoyance.disability.experience.settings import STORED_SEGMENTS, ExperienceSettings
from prevoyance.disability.experience.study import study_experience
from prevoyance.stoppages.observations import COLUMNS
from prevoyance.stoppages.settings import END_AGE
from prevoyance.tasks.experience.inputs import read_claims
from prevoyance.tasks.pipeline.declarations import File
from prevoyance.tasks.pipeline.run import INPUT_COLUMNS, Run
from prevoyance.tasks.pipeline.steps import step

_OPTIONAL = ("insured_id", "sex", "cause", "report_date", "invalidity_end_date")
# Each exported table: its unit of duration, and where its values by segment are.
_EXPORTS = (
    (outputs.INCAPACITY, MONTH, outputs.SEGMENT_TABLES, "staying"),
    (outputs.PASSAGE, MONTH, outputs.SEGMENT_TABLES, "passage"),
    (outputs.INVALIDITY, YEAR, outputs.SEGMENT_INVALIDITY, "staying"),
)


@step(
    settings=[ExperienceSettings, END_AGE],
    reads=[
        "claims",
        "spells",
        "payments",
        INPUT_COLUMNS,
        "reference_incapacity",
        "reference_passage",
        "reference_invalidity",
    ],
    writes=outputs.TABLES,
    fans_out=True,
)
def calibrate_laws(run: Run) -> None:
    """Curves, graduated tables and actual over expected, for the portfolio and, on the cluster, each segment."""
    settings = run.settings(ExperienceSettings)
    end_age = settings.invalidity_end_age or ceil(run.settings(END_AGE))
    experience = study_experience(
        _claims(run, settings),
        run.as_of,
        settings.model_copy(update={"invalidity_end_age": end_age}),
        incapacity=run.read_optional("reference_incapacity"),
        passage=run.read_optional("reference_passage"),
        invalidity=run.read_optional("reference_invalidity"),
        spells=run.read_optional("spells"),
        features=run.features("claims"),
        seed=run.seed,
        mapper=run.mapper,
    )
    for table in outputs.TABLES:
        frame = getattr(
            experience, "curve" if table is outputs.CURVE else table.name.removeprefix("experience_")
        )
        if frame is not None:
            run.write(table, frame)
    run.warn(*experience.notices)


@step(
    settings=[LANGUAGE],
    reads=[
        outputs.SEGMENTS,
        outputs.INCAPACITY,
        outputs.PASSAGE,
        outputs.INVALIDITY,
        outputs.SEGMENT_TABLES,
        outputs.SEGMENT_INVALIDITY,
    ],
    writes=[File("exports/experience_*.csv")],
)
def export_tables(run: Run) -> None:
    """Write the two-way tables in the layout that `[tables]` reads, for the portfolio and for each segment."""
    stems, language = file_stems(run.read(outputs.SEGMENTS.name)["segment"]), run.settings(LANGUAGE)
    for table, unit, by_segment, column in _EXPORTS:
        if run.has(table.name):
            run.save_file(f"exports/{table.name}.csv", bcac_layout(run.read(table.name), unit, language))
        if run.has(by_segment.name):
            values = run.read(by_segment.name).rename(columns={column: "value"}).dropna(subset="value")
            for segment, rows in values.groupby("segment"):
                run.save_file(f"exports/{table.name}_{stems[segment]}.csv", bcac_layout(rows, unit, language))


@step(reads=[outputs.SEGMENTS, outputs.CURVE, outputs.ACTUAL_EXPECTED])
def headline_experience(run: Run) -> None:
    segments, curve = run.read(outputs.SEGMENTS.name), run.read(outputs.CURVE.name)
    for line in headlines(segments, curve, run.read_optional(outputs.ACTUAL_EXPECTED.name)):
        run.headline(line.name, line.label, line.value, line.kind)


def _claims(run: Run, settings: ExperienceSettings) -> pd.DataFrame:
    """The columns that the study uses, of those that the user gave."""
    supplied = run.supplied("claims")
    columns = [
        *COLUMNS,
        "birth_date",
        *(name for name in _OPTIONAL if name in supplied),
        *run.features("claims"),
    ]
    columns += [name for split in settings.splits for name in split if name in STORED_SEGMENTS]
    if not run.has("payments") and not run.has("spells"):
        columns.remove("claim_id")  # the largest column, and only there to match those
    claims = read_claims(run, list(dict.fromkeys(columns)))
    if run.has("payments"):
        first = run.query("studies/experience/first_payments").set_index("claim_id")["first_payment_date"]
        claims["first_payment_date"] = first.reindex(claims["claim_id"]).to_numpy()
    return claims
