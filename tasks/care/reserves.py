"""The steps of `[care]` that value the members."""

from prevoyance.booking.lines import Lines, Provision
from prevoyance.care import outputs, study
from prevoyance.care.laws import complete_laws
from prevoyance.care.settings import CareSettings
from prevoyance.tasks.care.laws import (
    RATE_PLANS,
    SECOND_HEALTHY,
    SECOND_IN_CARE,
    STAYING_PLANS,
    estimated_laws,
    histories,
    publish,
    reference_mortality,
    second_laws,
)
from prevoyance.tasks.pipeline.lines import CARE_LINES
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.steps import step


@step(
    settings=[CareSettings],
    reads=["care_lives", outputs.LAWS, outputs.STAYING_LAW, SECOND_HEALTHY, SECOND_IN_CARE],
    writes=[
        outputs.PREMIUMS,
        outputs.RESERVES,
        outputs.RESERVES_BY_AGE,
        outputs.RESERVE_TOTALS,
        outputs.CASH_FLOWS,
        outputs.EFFECTS,
        CARE_LINES,
    ],
)
def reserve_members(run: Run) -> None:
    """Level premiums, reserves and cash flows under the chosen laws, and the effect of each law."""
    ids = run.read("care_lives", ["insured_id"])["insured_id"]
    settings, second = run.settings(CareSettings), second_laws(run)
    results = study.reserve_results(histories(run), ids, *estimated_laws(run), second, settings)
    publish(run, results)
    provisions = {
        name: Provision(outputs.HEADLINES[name][0], amount) for name, amount in results.provisions.items()
    }
    run.keep(
        CARE_LINES, Lines(results.booked.assign(gross=results.booked["whole"], ceded=0.0), {}, provisions)
    )
    if run.has(outputs.RESERVES.name):
        run.write(outputs.RESERVES_BY_AGE, run.query("studies/care/reserves_by_age"))
        run.write(outputs.RESERVE_TOTALS, run.query("studies/care/reserve_totals"))


@step(
    settings=[CareSettings],
    reads=[
        "care_lives",
        "reference_mortality",
        outputs.LAWS,
        outputs.STAYING_LAW,
        RATE_PLANS,
        STAYING_PLANS,
    ],
    writes=[outputs.PREMIUM_RANGE, outputs.RANGE],
    fans_out=True,
)
def resample_lives(run: Run) -> None:
    """The range of the reserves and premiums, when they rest on the experience laws."""
    settings, laws = run.settings(CareSettings), complete_laws(*estimated_laws(run))
    if laws is None or not study.has_range(settings):
        return
    lives = histories(run)
    if (reference := reference_mortality(run, lives)) is not None:
        plans = run.kept(RATE_PLANS), run.kept(STAYING_PLANS)
        publish(run, study.range_results(lives, laws, reference, *plans, settings, run.seed, run.mapper))
