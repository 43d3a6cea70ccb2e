"""The experience study: from claims to curves, graduated tables and their comparison with a reference."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from prevoyance.base.arrays import IntArray
from prevoyance.base.errors import DataError
from prevoyance.base.parallel import Mapper, seeds, serial
from prevoyance.base.warnings import Notice
from prevoyance.disability.experience import frames, portfolio, warnings
from prevoyance.disability.experience.calibration import Scheme, Segment, calibrate_segment, count_segment
from prevoyance.disability.experience.cells import observed_after
from prevoyance.disability.experience.reference import Reference
from prevoyance.disability.experience.segments import ALL, Split, log_rank_table, split_claims
from prevoyance.disability.experience.settings import ExperienceSettings
from prevoyance.rules.social_security import INVALIDITY_END_AGE
from prevoyance.stoppages.observations import (
    Observations,
    annuity_observations,
    completed,
    from_their_report,
    observations,
)
from prevoyance.stoppages.window import observation_window

FEWEST_ENDS_ALONE = 10
"""The annuity ends needed for an invalidity table that has no reference to lean on."""


@dataclass(frozen=True)
class Experience:
    """The study's result tables. `curve` is published as `incapacity_curve`, the others as `experience_<name>`.

    A table that the data does not allow is None. Where there is a column `segment`, "all" is the whole portfolio.

    Attributes:
        curve: survival, the incidence of each exit and the cumulative hazard, by segment and month.
        segments: each segment's claims, exits, mean age, and median and mean days.
        monthly_rates: crude rates by segment, exit and month.
        log_rank: whether the segments of each split differ.
        incapacity, passage, invalidity: the graduated tables, as long frames (age, duration, value) in radix
            10,000, which `DisabilityTables.from_frames` takes.
        rates: each cell's exits, exposure, crude, graduated and reference rates, and credibility.
        smoothers: the parameters and scores of each smoother tried.
        segment_tables, segment_invalidity: each segment's own tables.
        actual_expected: exits against the reference tables', by age, duration and calendar year.
        scope, counts, delays, associations: which claims are used, and what the portfolio holds.
        notices: the warnings.
    """

    curve: pd.DataFrame
    segments: pd.DataFrame
    monthly_rates: pd.DataFrame
    log_rank: pd.DataFrame | None
    incapacity: pd.DataFrame
    passage: pd.DataFrame
    invalidity: pd.DataFrame | None
    rates: pd.DataFrame
    smoothers: pd.DataFrame | None
    segment_tables: pd.DataFrame | None
    segment_invalidity: pd.DataFrame | None
    actual_expected: pd.DataFrame | None
    scope: pd.DataFrame
    counts: pd.DataFrame
    delays: pd.DataFrame
    associations: pd.DataFrame | None
    notices: tuple[Notice, ...]


def study_experience(
    claims: pd.DataFrame,
    as_of: date,
    settings: ExperienceSettings | None = None,
    *,
    incapacity: pd.DataFrame | None = None,
    passage: pd.DataFrame | None = None,
    invalidity: pd.DataFrame | None = None,
    spells: pd.DataFrame | None = None,
    features: Sequence[str] = (),
    seed: int = 0,
    mapper: Mapper = serial,
) -> Experience:
    """Estimate the laws of incapacity, passage and invalidity of a portfolio, then of each of its segments.

    Args:
        claims: one row per claim as known at `as_of`, with the columns of the claims extract: at least
            birth_date, occurrence_date, exit_date and exit_reason. An invalidity table needs invalidity_end_date.
        as_of: the date of the extract; an open claim has it as its exit_date.
        settings: the keys of `[experience]`; by default, their defaults.
        incapacity, passage, invalidity: reference tables as long frames (age, duration, value), to compare with
            and to lean on where the data is thin.
        spells: (claim_id, start_date, end_date), where claims have relapses.
        features: further columns of `claims` to describe.
        seed: draws the groups of lives on which smoothers are compared.
        mapper: spreads the graduations over workers; by default they run in this process.

    Returns:
        An `Experience`.

    >>> frame = pd.DataFrame({"age": 40.0, "occurrence_date": pd.date_range("2012-01-01", "2025-12-31")})
    >>> frame["exit_date"] = frame["occurrence_date"] + pd.to_timedelta(frame.index * 37 % 1090, unit="D")
    >>> frame["exit_reason"] = np.where(frame.index % 7, "recovered", "invalidity")
    >>> claims = frame[frame["exit_date"] <= "2025-12-31"].drop(columns="age").assign(birth_date="1980-01-01")
    >>> experience = study_experience(claims, date(2025, 12, 31), ExperienceSettings(compare_smoothers=False))
    >>> experience.curve.set_index("month")["survival"][[12, 24]].round(2).tolist()
    [0.64, 0.3]
    """
    settings = settings or ExperienceSettings.model_validate({})
    claims = completed(claims)
    _refuse_later_exits(claims, as_of)
    window = observation_window(claims, settings.window_start, settings.infer_window)
    settings = settings.model_copy(update={"window_start": window.start})
    reference = Reference.from_frames(incapacity, passage, invalidity)
    end_age = settings.invalidity_end_age or INVALIDITY_END_AGE.value
    seen = from_their_report(claims) if settings.observe_from == "report" else claims
    stoppages = observations(seen, settings.window_start, past_limit=settings.past_limit, spells=spells)
    _refuse_without_exits(claims, stoppages, settings)
    annuities = None
    if "invalidity_end_date" in claims:
        annuities = annuity_observations(claims, as_of, end_age, settings.window_start)
    fewest_ends = FEWEST_ENDS_ALONE if reference.invalidity is None else 1
    lacks_ends = annuities is not None and bool(annuities.cause.sum() < fewest_ends)
    annuities = None if lacks_ends else annuities
    splits = split_claims(claims, settings.splits, settings.age_bands)

    scheme = Scheme(settings, _ages(claims, reference), end_age, reference)
    folds = _folds(claims, settings.folds, seed) if settings.compare_smoothers else None
    whole = calibrate_segment(count_segment(ALL, ALL, stoppages, annuities, scheme, folds), scheme, mapper)
    assert whole.incapacity is not None
    scheme = replace(
        scheme,
        portfolio=Reference(whole.incapacity.rates(), whole.invalidity.rates() if whole.invalidity else None),
        methods=whole.incapacity.methods | (whole.invalidity.methods if whole.invalidity else {}),
    )
    segments = [segment for split in splits for segment in _segments(split, stoppages, annuities, scheme)]
    parts = mapper(
        calibrate_segment,
        [segment for _, segment in segments if segment is not None],
        shared=scheme,
        label="Calibrating segments",
    )

    found, used = [whole, *parts], observed_after(stoppages, whole.incapacity.cells.from_day)
    laws = [(whole.incapacity, reference.incapacity), (whole.invalidity, reference.invalidity)]
    described = [name for name in ("sex", "cause") if name in claims] + ["age_band", *features]
    described += [name for split in settings.splits for name in split] + ["exit_reason"]
    empty = [name for name, segment in segments if segment is None]
    return Experience(
        curve=pd.concat([one.curve.assign(segment=one.segment) for one in found], ignore_index=True),
        segments=pd.concat([one.summary.assign(segment=one.segment) for one in found], ignore_index=True),
        monthly_rates=pd.concat(
            [one.monthly_rates.assign(segment=one.segment) for one in found], ignore_index=True
        ),
        log_rank=_stack(log_rank_table(stoppages, split) for split in splits),
        incapacity=frames.incapacity_table(whole.incapacity),
        passage=frames.passage_table(whole.incapacity),
        invalidity=frames.invalidity_table(whole.invalidity) if whole.invalidity else None,
        rates=pd.concat(
            [frames.rates_table(law, given is not None) for law, given in laws if law], ignore_index=True
        ),
        smoothers=_stack(table for law, _ in laws if law for table in frames.smoother_tables(law)),
        segment_tables=_stack(
            frames.segment_table(one.incapacity).assign(segment=one.segment)
            for one in parts
            if one.incapacity
        ),
        segment_invalidity=_stack(
            frames.segment_invalidity_table(one.invalidity).assign(segment=one.segment)
            for one in parts
            if one.invalidity
        ),
        actual_expected=_stack(
            table.assign(segment=one.segment) for one in found for table in one.actual_expected
        ),
        scope=portfolio.scope(claims, stoppages, used),
        counts=portfolio.counts(claims, settings.age_bands),
        delays=portfolio.delays(claims),
        associations=_stack(
            [portfolio.associations(claims, list(dict.fromkeys(described)), settings.age_bands)]
        ),
        notices=(
            *warnings.implausible_survival(whole),
            *window.notices,
            *warnings.missing_open_claims(used),
            *warnings.portfolio_notices(whole, reference),
            *([warnings.NO_INVALIDITY_TABLE] if lacks_ends else []),
            *warnings.segment_notices(whole, parts, empty),
        ),
    )


def _refuse_later_exits(claims: pd.DataFrame, as_of: date) -> None:
    if (later := claims["exit_date"] >= pd.Timestamp(as_of) + pd.Timedelta(days=1)).any():
        raise DataError(
            f"{later.sum():,} claim(s) have an exit_date after as_of ({as_of}). Give the claims as known on "
            "that day: those that end later are open, with as_of as their exit_date."
        )


def _refuse_without_exits(
    claims: pd.DataFrame, stoppages: Observations, settings: ExperienceSettings
) -> None:
    if not len(stoppages):
        window = f", or closed before window_start ({settings.window_start})" if settings.window_start else ""
        raise DataError(
            f"None of the {len(claims):,} claims has a day at risk in incapacity: each entered invalidity "
            f"directly, or ended before its benefit start{window}. Check these dates, or remove [experience]."
        )
    if not stoppages.cause.any():
        raise DataError(
            f"All {len(stoppages):,} claims at risk are still open or transferred, and no law can be estimated "
            "without an exit. Add the closed claims to the extract, or remove [experience]."
        )


def _ages(claims: pd.DataFrame, reference: Reference) -> IntArray:
    """The rows of the tables: every entry age of the claims and of the reference."""
    ages = [int(claims["age"].min()), int(claims["age"].max())]
    ages += [] if reference.incapacity is None else reference.incapacity.ages.tolist()
    return np.arange(min(ages), max(ages) + 1)


def _folds(claims: pd.DataFrame, count: int, seed: int) -> IntArray:
    """Each claim's group; the claims of one insured stay together."""
    life = np.arange(len(claims))
    if "insured_id" in claims:
        codes, insured = pd.factorize(claims["insured_id"])
        life = np.where(codes < 0, len(insured) + life, codes)
    random = np.random.default_rng(seeds(seed, "experience_folds", 1)[0])
    return random.integers(count, size=life.max() + 1).astype(np.int8)[life]


def _segments(
    split: Split, stoppages: Observations, annuities: Observations | None, scheme: Scheme
) -> Iterable[tuple[str, Segment | None]]:
    """Each segment's name and counts; None for one with no claim ever at risk."""
    codes = split.codes[stoppages.row]
    for code, name in enumerate(split.segments):
        own = stoppages.where(codes == code)
        own_annuities = None if annuities is None else annuities.where(split.codes[annuities.row] == code)
        yield name, count_segment(name, split.name, own, own_annuities, scheme) if len(own) else None


def _stack(tables: Iterable[pd.DataFrame]) -> pd.DataFrame | None:
    filled = [table for table in tables if len(table)]
    return pd.concat(filled, ignore_index=True) if filled else None
