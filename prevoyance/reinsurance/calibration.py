"""From history and given laws to the basis of a simulation."""

from collections.abc import Callable, Set
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from prevoyance.base.arrays import FloatArray
from prevoyance.base.dates import MOST_PAID_DAYS
from prevoyance.base.errors import DataError, SettingsError
from prevoyance.base.parallel import Mapper, serial
from prevoyance.base.warnings import Notice
from prevoyance.reinsurance import warnings
from prevoyance.reinsurance.basis import Basis, Course, given_days, given_incidence, given_passage
from prevoyance.reinsurance.durations import AcceleratedLaw, best_family, fit_by_age, fit_families, fit_table
from prevoyance.reinsurance.exposure import Exposure, at_work
from prevoyance.reinsurance.history import FEWEST_EXITS, History
from prevoyance.reinsurance.incidence import IncidenceFit, fit_incidence
from prevoyance.reinsurance.laws import EVERY_AGE, WHOLE_PORTFOLIO, Estimate, survival_of
from prevoyance.reinsurance.passage import Passage, fit_passage
from prevoyance.reinsurance.relapses import fit_relapses
from prevoyance.reinsurance.settings import CalibrationSettings, GivenLaws
from prevoyance.rules.social_security import INVALIDITY_END_AGE
from prevoyance.stoppages.deductibles import extrapolation_notices
from prevoyance.stoppages.laws import DisabilityTables
from prevoyance.survival.parametric_laws import Family

_FEW_PASSAGES = 20
NO_STOPPAGES = GivenLaws.model_validate(
    {"incidence": 0, "duration": {"family": "weibull", "scale": 1, "shape": 1}, "invalidity_share": 0}
)
"""The laws of a portfolio of death covers alone. With no incidence, the duration is never drawn."""


@dataclass(frozen=True)
class Calibration:
    """The `basis` that prices, and every fit made on the way; `models` are those of duration, by name."""

    basis: Basis
    history: History | None = None
    families: dict[Family, AcceleratedLaw] = field(default_factory=dict)
    models: dict[str, Estimate] = field(default_factory=dict)
    exposure: Exposure | None = None
    incidence: IncidenceFit | None = None
    notices: tuple[Notice, ...] = ()


def with_defaults(
    settings: CalibrationSettings,
    given: GivenLaws,
    life_columns: Set[str],
    claim_columns: Set[str],
    window_start: date | None,
) -> CalibrationSettings:
    """`settings` with the defaults that depend on the extracts' columns, the given laws and the shared window.

    Laws are by sex where the lives give it and the claims can be placed, by their own sex or by their life.
    """
    segments = settings.segments
    if segments is None:
        can_split_by_sex = "sex" in life_columns and bool({"sex", "insured_id"} & claim_columns)
        segments = ("sex",) if given.missing and can_split_by_sex else ()
    return settings.model_copy(
        update={
            "segments": segments,
            "window_start": settings.window_start or window_start,
            "truncation_days": given.duration.truncation_days if given.duration else settings.truncation_days,
        }
    )


def calibrate(
    history: History | None,
    settings: CalibrationSettings | None = None,
    given: GivenLaws | None = None,
    *,
    tables: DisabilityTables | None = None,
    end_age: float = INVALIDITY_END_AGE.value,
    mapper: Mapper = serial,
) -> Calibration:
    """Estimate the laws of incidence, duration and passage to invalidity that are not given.

    Args:
        history: from `build_history`; None if all three laws are given.
        settings: the models and their options, as given to `build_history`.
        given: laws to use as they are, as in `[reinsurance.laws]`.
        tables: the incapacity and passage tables, for a law given as "table".
        end_age: age in years at which an invalidity stops, so that the life is exposed again.
        mapper: spreads the work over processes; the result does not depend on it.

    Returns:
        A `Calibration`. `basis.laws()` gives the `Laws` to simulate, and `basis.laws(rng)` a draw from the
        uncertainty of their fits. `models`, `families` and `incidence` hold the fits, and `notices` the warnings.

    Raises:
        DataError: with fewer than 30 exits, or if the model that prices does not converge.

    >>> from datetime import date
    >>> from prevoyance.synthetic.stoppages import simulate
    >>> as_of = date(2025, 12, 31)
    >>> seen = simulate(seed=1, lives=2_000).seen(as_of)  # a synthetic insurer
    >>> from prevoyance.reinsurance import build_history
    >>> settings = CalibrationSettings()
    >>> laws = calibrate(build_history(seen.lives, seen.claims, as_of, settings), settings).basis.laws()
    >>> print(laws.incidence[0, laws.ages == 45].round(2))
    [0.11]
    """
    settings, given = (
        settings or CalibrationSettings.model_validate({}),
        given or GivenLaws.model_validate({}),
    )
    if not given.missing:
        return Calibration(_given_basis(given, tables), history, notices=history.notices if history else ())
    if history is None:
        raise SettingsError(f"Without a history, these laws must be given: {', '.join(given.missing)}.")
    ages, rows, notices = history.ages, history.stoppages, list(history.notices)
    if rows["is_event"].sum() < FEWEST_EXITS:
        raise DataError(
            f"Only {rows['is_event'].sum()} claims aged {ages[0]} to {ages[-1]} end after {history.window_start}, and "
            f"calibration needs {FEWEST_EXITS}. Give more history, or give the laws under [reinsurance.laws]."
        )
    notices += extrapolation_notices(rows, history.truncation_days)
    families: dict[Family, AcceleratedLaw] = {}
    models: dict[str, Estimate] = {}
    if given.duration is None:
        families, models = _duration_models(history, settings, mapper, notices)
    days = given_days(given.duration, ages, tables) if given.duration else models[settings.duration_model]
    passage: Estimate
    if given.invalidity_share is None:
        passage = fitted = fit_passage(history, rows, settings)
        notices += _thin_passage(fitted)
    else:
        passage = given_passage(given.invalidity_share, ages, tables)
    stoppage, pregnancy, exposure, fit = Course(days, passage), None, None, None
    if given.incidence is None:
        if len(births := history.pregnancies):
            pregnancy = Course(fit_table(history, births), fit_passage(history, births, settings))
        exposure = at_work(history, settings.window_end, end_age)
        seen = seen_share(history, days)
        if pregnancy:
            seen = np.where(history.claims["is_pregnancy"], seen_share(history, pregnancy.days), seen)
        fit = fit_incidence(history, exposure, seen, settings.graduation)
        notices += fit.notices
    incidence = fit.law if fit else given_incidence(given.incidence or 0.0, ages)
    known_ages = int(ages[0]), int(ages[-1])
    basis = Basis(history.segments, ages, known_ages, incidence, stoppage, pregnancy, is_rate=fit is not None)
    return Calibration(basis, history, families, models, exposure, fit, tuple(notices))


def seen_share(history: History, days: Estimate) -> FloatArray:
    """For each claim, P(T > its deductible) under the law of its segment and age."""
    claims, law = history.claims, survival_of(days.values())
    survival = np.broadcast_to(law, (*history.shape, law.shape[-1]))
    return survival[
        claims["segment"], claims["age_row"], claims["deductible_days"].clip(upper=MOST_PAID_DAYS - 1)
    ]


def _given_basis(given: GivenLaws, tables: DisabilityTables | None) -> Basis:
    assert given.incidence is not None and given.duration is not None and given.invalidity_share is not None
    course = Course(
        given_days(given.duration, EVERY_AGE, tables),
        given_passage(given.invalidity_share, EVERY_AGE, tables),
    )
    spans = [(int(EVERY_AGE[0]), int(EVERY_AGE[-1]))]
    spans += [(min(given.incidence), max(given.incidence))] if isinstance(given.incidence, dict) else []
    spans += [tables.staying_span] if tables and given.reads_tables else []
    known = max(first for first, _ in spans), min(last for _, last in spans)
    return Basis((WHOLE_PORTFOLIO,), EVERY_AGE, known, given_incidence(given.incidence, EVERY_AGE), course)


def _duration_models(
    history: History, settings: CalibrationSettings, mapper: Mapper, notices: list[Notice]
) -> tuple[dict[Family, AcceleratedLaw], dict[str, Estimate]]:
    """Every model that the data bears. One that fails is an error if it is the one that prices."""
    fits = fit_families(history, history.stoppages, history.truncation_days, mapper)
    families = {name: fit for name, fit in fits.items() if isinstance(fit, AcceleratedLaw)}
    notices += [
        warnings.duration_law_left_out(name, fit) for name, fit in fits.items() if isinstance(fit, DataError)
    ]

    def accelerated() -> AcceleratedLaw:
        return best_family(fits, settings.family, settings.criterion)

    builders: dict[str, Callable[[], Estimate]] = {
        "aft": accelerated,
        "by_age": lambda: fit_by_age(history, accelerated(), mapper),
        "table": lambda: fit_table(history, history.stoppages),
    }
    if history.spells is not None or settings.duration_model == "relapses":
        builders["relapses"] = lambda: fit_relapses(history, settings, mapper)
    models = {}
    for name, build in builders.items():
        try:
            models[name] = build()
        except DataError as error:
            if name == settings.duration_model:
                raise
            notices.append(warnings.duration_law_left_out(name, error))
    return families, models


def _thin_passage(passage: Passage) -> list[Notice]:
    count, reached = int(passage.passages.sum()), int(passage.exits[:, -1].sum())
    return [warnings.few_passages(count, reached)] if count < _FEW_PASSAGES or not reached else []
