"""The steps of `[care]` that value the members."""

import pandas as pd

from prevoyance.care import outputs, warnings
from prevoyance.care.annuities import level_premiums
from prevoyance.care.laws import CareLaws
from prevoyance.care.lives import Members
from prevoyance.care.projection import project
from prevoyance.care.reserves import TOTALS, reserve_table, value, with_amounts
from prevoyance.care.sensitivity import Resampling, law_effects, percentile_range, resample
from prevoyance.care.settings import CareSettings
from prevoyance.tasks.care.laws import (
    RATE_PLANS,
    SECOND_HEALTHY,
    SECOND_IN_CARE,
    STAYING_PLANS,
    experience_laws,
    histories,
    reference_mortality,
    second_laws,
    staying_law_alone,
)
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
    ],
)
def reserve_members(run: Run) -> None:
    """Level premiums, reserves and cash flows under the chosen laws, and the effect of each law."""
    settings, experience, second = run.settings(CareSettings), experience_laws(run), second_laws(run)
    in_force = histories(run).members()
    laws = second if settings.reserve_laws == "second" else experience
    has_all_laws = laws is not None
    if laws is not None:
        run.write(outputs.PREMIUMS, level_premiums(laws, settings))
    elif in_force.in_care.any() and (laws := staying_law_alone(run)) is not None:
        run.warn(warnings.NO_PRC)
        in_force = in_force.where(in_force.in_care)
    else:
        run.warn(warnings.NO_LAWS)
        return
    members, said = with_amounts(in_force)
    run.warn(*said)
    if members is None:
        return
    if experience is not None and len(members.life) and not members.in_care.any():
        run.warn(warnings.NOBODY_IN_CARE)
    _write_reserves(run, members, laws, has_prc=has_all_laws and warnings.NO_PREMIUM not in said)
    run.write(outputs.CASH_FLOWS, project(members, laws, settings))
    if experience is not None and second is not None:
        run.write(outputs.EFFECTS, law_effects(members, experience, second, settings))


@step(
    settings=[CareSettings],
    reads=[
        "care_lives",
        "reference_mortality",
        outputs.LAWS,
        outputs.STAYING_LAW,
        outputs.PREMIUMS,
        RATE_PLANS,
        STAYING_PLANS,
    ],
    writes=[outputs.PREMIUM_RANGE, outputs.RANGE],
    fans_out=True,
)
def resample_lives(run: Run) -> None:
    """The range of the reserves and premiums, when they rest on the experience laws."""
    settings, laws, reference = run.settings(CareSettings), experience_laws(run), reference_mortality(run)
    if laws is None or reference is None or not settings.resamples or settings.reserve_laws == "second":
        return
    lives = histories(run)
    members, _ = with_amounts(lives.members())
    if members is None:
        members = lives.members().where(slice(0))
    observed = lives.healthy(settings.window_start), lives.stays(settings.window_start)
    job = Resampling(
        len(lives), *observed, members, reference, run.kept(RATE_PLANS), run.kept(STAYING_PLANS), settings
    )
    drawn = resample(job, run.seed, run.mapper)
    if drawn.failed:
        run.warn(warnings.resamples_failed(drawn.failed, settings.resamples))
    if len(drawn.totals) < 2:
        return
    lower, upper = percentile_range(drawn.premiums, settings.range_level)
    keys = run.read(outputs.PREMIUMS.name, ["sex", "entry_age"])
    run.write(outputs.PREMIUM_RANGE, keys.assign(lower=lower, upper=upper))
    if len(members.life):
        lower, upper = percentile_range(drawn.totals, settings.range_level)
        spread = {"mean": drawn.totals.mean(axis=0), "se": drawn.totals.std(axis=0, ddof=1)}
        table = pd.DataFrame(
            {"quantity": TOTALS, "estimate": value(members, laws, settings).totals(), **spread}
        )
        run.write(
            outputs.RANGE,
            table.assign(lower=lower, upper=upper, level=settings.range_level, resamples=len(drawn.totals)),
        )


def _write_reserves(run: Run, members: Members, laws: CareLaws, has_prc: bool) -> None:
    reserves = value(members, laws, run.settings(CareSettings))
    ids = run.read("care_lives", ["insured_id"])["insured_id"]
    run.write(
        outputs.RESERVES,
        reserve_table(members, reserves).assign(life=members.life + 1, insured_id=ids.iloc[members.life]),
    )
    run.write(outputs.RESERVES_BY_AGE, run.query("studies/care/reserves_by_age"))
    run.write(outputs.RESERVE_TOTALS, run.query("studies/care/reserve_totals"))
    totals = dict(zip(TOTALS, reserves.totals(), strict=True))
    for name in ("psc", "prc") if has_prc else ("psc",):
        run.headline(f"care_{name}", outputs.TOTAL_LABELS[name], totals[name], "amount")
        run.provision(f"care_{name}", outputs.TOTAL_LABELS[name], totals[name], covers={"care"})
