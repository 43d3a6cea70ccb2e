"""The four parts of the study as a run publishes them: which tables the data bears, and with what warnings."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.errors import DataError
from prevoyance.base.outputs import ResultTable
from prevoyance.base.parallel import Mapper, serial
from prevoyance.base.warnings import Notice
from prevoyance.care import outputs, plausibility, rate_frames, warnings
from prevoyance.care.annuities import level_premiums
from prevoyance.care.laws import CareLaws, complete_laws, healthy_frame, in_care_frame, staying_law_alone
from prevoyance.care.lives import TRANSITIONS, Histories
from prevoyance.care.projection import project
from prevoyance.care.rates import RatePlan, healthy_experience
from prevoyance.care.reserves import TOTALS, booked_frame, booked_lines, reserve_table, value, with_amounts
from prevoyance.care.sensitivity import Resampling, law_effects, percentile_range, resample
from prevoyance.care.settings import CareSettings
from prevoyance.care.staying import StayingPlan, staying_experience
from prevoyance.care.staying_curves import staying_curves

FEWEST_RESAMPLES_FOR_A_RANGE = 2


@dataclass
class CareResults:
    """What one part publishes. `headlines` and `provisions` are by their name in `outputs.HEADLINES`;
    `booked` splits the provisions as in `booked_lines`.
    """

    tables: list[tuple[ResultTable, pd.DataFrame]] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    headlines: dict[str, float] = field(default_factory=dict)
    provisions: dict[str, float] = field(default_factory=dict)
    booked: pd.DataFrame = field(default_factory=booked_frame)

    def add(self, table: ResultTable, frame: pd.DataFrame) -> None:
        self.tables.append((table, frame))


def healthy_results(
    lives: Histories, reference: FloatArray | None, settings: CareSettings, seed: int
) -> tuple[CareResults, tuple[RatePlan, ...]]:
    """Incidence and healthy mortality, and the choices made in estimating them."""
    healthy, stays = lives.healthy(settings.window_start), lives.stays(settings.window_start)
    if not len(healthy.life) and not len(stays.life):
        raise DataError(
            "No life is observed between `window_start` and `as_of`; check both against the extract."
        )
    experience = healthy_experience(healthy, reference, settings, seed)
    results = CareResults(notices=[*experience.notices, *plausibility.implausible_mortality(experience)])
    results.add(outputs.RATES, rate_frames.rate_table(experience, reference))
    results.add(outputs.LOG_RANK, rate_frames.sex_tests(healthy, stays))
    if experience.laws:
        results.add(outputs.LAWS, healthy_frame(*map(experience.rates, TRANSITIONS)))
        results.add(outputs.SCORES, rate_frames.score_table(experience))
        results.add(outputs.GRADUATIONS, rate_frames.graduation_table(experience))
        results.add(outputs.EXTENSIONS, rate_frames.extension_table(experience))
    results.headlines["care_entries"] = experience.events[0].sum()
    if reference is None:
        results.notices.append(warnings.NO_REFERENCE)
    elif len(healthy.life):
        ratios = rate_frames.actual_over_expected(experience, reference)
        years = plausibility.by_calendar_year(lives, healthy, reference)
        results.add(outputs.ACTUAL_EXPECTED, ratios)
        results.add(outputs.BY_YEAR, years)
        results.notices += plausibility.missing_deaths(years)
        actual, expected = ratios.loc[ratios["ages"] == "all", ["actual", "expected"]].sum()
        results.headlines["care_healthy_mortality_ratio"] = actual / expected
    return results, tuple(law.plan for law in experience.laws)


def staying_results(
    lives: Histories, reference: FloatArray | None, settings: CareSettings
) -> tuple[CareResults, tuple[StayingPlan, ...]]:
    """Mortality in care, and the choices made in estimating it."""
    stays = lives.stays(settings.window_start)
    experience = staying_experience(stays, reference, settings)
    results = CareResults(notices=list(experience.notices))
    if experience.plans:
        results.add(outputs.STAYING_RATES, experience.cells)
    if not np.isnan(experience.care_death).any():
        results.add(outputs.STAYING_TAIL, experience.tail)
        results.add(outputs.LATER_YEARS, experience.later_years)
        results.add(outputs.STAYING_LAW, in_care_frame(experience.care_death))
    if len(stays.life):
        curves = staying_curves(stays, experience.care_death, settings)
        results.notices += curves.notices
        results.add(outputs.SURVIVAL, curves.survival)
        if curves.cox is not None:
            results.add(outputs.COX, curves.cox.coefficients)
            results.add(outputs.PROPORTIONALITY, curves.cox.proportionality)
    return results, experience.plans


def reserve_results(
    lives: Histories,
    insured_ids: pd.Series,
    healthy_laws: pd.DataFrame | None,
    staying_law: pd.DataFrame | None,
    second: CareLaws | None,
    settings: CareSettings,
) -> CareResults:
    """Level premiums, reserves and cash flows under the chosen laws, and the effect of each law.

    `healthy_laws` and `staying_law` are `care_laws` and `care_staying_law`, where they were estimated. With the
    staying law alone, only the members in care are valued.
    """
    results, in_force = CareResults(), lives.members()
    experience = complete_laws(healthy_laws, staying_law)
    laws = second if settings.reserve_laws == "second" else experience
    has_all_laws = laws is not None
    if laws is not None:
        results.add(outputs.PREMIUMS, level_premiums(laws, settings))
    elif staying_law is not None and in_force.in_care.any():
        results.notices.append(warnings.NO_PRC)
        laws, in_force = staying_law_alone(staying_law), in_force.where(in_force.in_care)
    else:
        return CareResults(notices=[warnings.NO_LAWS])
    if settings.rate == 0:
        results.notices.append(warnings.ZERO_RATE)
    members, about_amounts = with_amounts(in_force)
    results.notices += about_amounts
    if members is None:
        return results
    if experience is not None and len(members.life) and not members.in_care.any():
        results.notices.append(warnings.NOBODY_IN_CARE)

    reserves = value(members, laws, settings)
    identity = {"life": members.life + 1, "insured_id": insured_ids.iloc[members.life]}
    results.add(outputs.RESERVES, reserve_table(members, reserves).assign(**identity))
    totals = dict(zip(TOTALS, reserves.totals(), strict=True))
    results.provisions["care_psc"] = totals["psc"]
    if has_all_laws and warnings.NO_PREMIUM not in about_amounts:
        results.provisions["care_prc"] = totals["prc"]
    results.headlines |= results.provisions
    results.booked = booked_lines(members, reserves, lives.care, settings, "care_prc" in results.provisions)
    results.add(outputs.CASH_FLOWS, project(members, laws, settings))
    if experience is not None and second is not None:
        results.add(outputs.EFFECTS, law_effects(members, experience, second, settings))
    return results


def has_range(settings: CareSettings) -> bool:
    """Resampling the lives says something only of reserves that rest on the experience laws."""
    return settings.resamples > 0 and settings.reserve_laws == "experience"


def range_results(
    lives: Histories,
    laws: CareLaws,
    reference: FloatArray,
    rate_plans: tuple[RatePlan, ...],
    staying_plans: tuple[StayingPlan, ...],
    settings: CareSettings,
    seed: int,
    mapper: Mapper = serial,
) -> CareResults:
    """The range of the reserves and premiums, when `laws` are estimated again on resamples of the lives."""
    in_force = lives.members()
    members = with_amounts(in_force)[0] or in_force.where(slice(0))
    observed = lives.healthy(settings.window_start), lives.stays(settings.window_start)
    job = Resampling(len(lives), *observed, members, reference, rate_plans, staying_plans, settings)
    drawn, results = resample(job, seed, mapper), CareResults()
    if drawn.failed:
        results.notices.append(warnings.resamples_failed(drawn.failed, settings.resamples))
    if len(drawn.totals) < FEWEST_RESAMPLES_FOR_A_RANGE:
        return results
    lower, upper = percentile_range(drawn.premiums, settings.range_level)
    entrants = level_premiums(laws, settings)[["sex", "entry_age"]]
    results.add(outputs.PREMIUM_RANGE, entrants.assign(lower=lower, upper=upper))
    if len(members.life):
        lower, upper = percentile_range(drawn.totals, settings.range_level)
        columns = {
            "quantity": TOTALS,
            "estimate": value(members, laws, settings).totals(),
            "mean": drawn.totals.mean(axis=0),
            "se": drawn.totals.std(axis=0, ddof=1),
            "lower": lower,
            "upper": upper,
            "level": settings.range_level,
            "resamples": len(drawn.totals),
        }
        results.add(outputs.RANGE, pd.DataFrame(columns))
    return results
