"""Past claims and lives, made ready for calibration: their segments, ages and days at risk."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from prevoyance.base.arrays import IntArray
from prevoyance.base.dates import MOST_PAID_DAYS
from prevoyance.base.errors import DataError, SettingsError
from prevoyance.base.warnings import Notice
from prevoyance.reinsurance import warnings
from prevoyance.reinsurance.laws import OLDEST_AGE
from prevoyance.reinsurance.portfolio import UNKNOWN, segment_levels, segment_names
from prevoyance.reinsurance.settings import CalibrationSettings
from prevoyance.stoppages.deductibles import deductibles_of
from prevoyance.stoppages.observations import CENSORED, INVALIDITY, completed, observations
from prevoyance.stoppages.window import observation_window

MOST_SEGMENTS = 60
FEWEST_EXITS = 30
FEWEST_FOR_EFFECT = 10


@dataclass(frozen=True)
class History:
    """The data behind the laws.

    `levels` has one row per segment, indexed by its name, with the value of each segment column. `lives` and
    `claims` carry `segment`, a position in `levels`. Claims also carry `age_row`, a position in `ages`,
    `is_pregnancy`, and their time at risk beyond `truncation_days`: `entry` < t <= `exit`, where
    `is_at_risk`; `has_left` and `has_passed` say how it ends. Reaching day 1,095 is an exit, but no event of
    a duration law. Pregnancies too few for a law of their own count as other stoppages. A claim had to
    outlast `deductible_days` to be in the extract, and its benefit began after `unpaid_days`. Invalids
    `taken_over` are not among the `claims`: they fell ill elsewhere, and only tell who is not at work.
    """

    as_of: date
    window_start: date
    truncation_days: int
    levels: pd.DataFrame
    ages: IntArray
    lives: pd.DataFrame
    claims: pd.DataFrame
    spells: pd.DataFrame | None
    notices: tuple[Notice, ...]
    taken_over: pd.DataFrame | None = None

    @property
    def segments(self) -> tuple[str, ...]:
        return tuple(self.levels.index)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.levels), len(self.ages)

    @property
    def stoppages(self) -> pd.DataFrame:
        """The claims at risk other than pregnancies, with `time` and `is_event` as `to_fit` gives them."""
        return to_fit(self.claims[self.claims["is_at_risk"] & ~self.claims["is_pregnancy"]])

    @property
    def pregnancies(self) -> pd.DataFrame:
        return to_fit(self.claims[self.claims["is_at_risk"] & self.claims["is_pregnancy"]])

    def covariates(self, rows: pd.DataFrame, events: pd.Series) -> pd.DataFrame:
        """Age and indicators of the segment columns for each segment and age; shape (segments * ages, p).

        Against each column's commonest level. Left out are the levels with fewer than 10 of the `events`
        that `rows` count, and any covariate that the others determine.
        """
        segments, ages = self.shape
        count = np.bincount(self.law_rows(rows), events, segments * ages)
        candidates = {"age": np.tile(self.ages, segments).astype(float)}
        for name, column in self.levels.items():
            level = np.repeat(column.to_numpy(dtype=object), ages)
            totals = pd.Series(count).groupby(level).sum().sort_values(ascending=False, kind="stable")
            for value in totals.index[1:][totals.iloc[1:] >= FEWEST_FOR_EFFECT]:
                candidates[f"{name} = {value}"] = (level == value).astype(float)
        design = pd.DataFrame({"intercept": np.ones(segments * ages)})
        for name, values in candidates.items():
            wider = design.assign(**{name: values})
            design = wider if np.linalg.matrix_rank(wider[count > 0]) == wider.shape[1] else design
        return design.drop(columns="intercept")

    def law_rows(self, rows: pd.DataFrame) -> IntArray:
        """Each claim's row among the laws flattened over segment and age."""
        return (rows["segment"] * len(self.ages) + rows["age_row"]).to_numpy(dtype=np.int64)


def to_fit(rows: pd.DataFrame) -> pd.DataFrame:
    """Add `is_event`, an exit before day 1,095, and `time`, in continuous days.

    An exit on day t happened between t - 1 and t, so it is placed at t - 1/2. Otherwise the claim is known to
    have lasted to the end of its last day, or of day 1,094.
    """
    is_event = rows["has_left"] & (rows["exit"] < MOST_PAID_DAYS)
    return rows.assign(is_event=is_event, time=np.minimum(rows["exit"] - 0.5 * is_event, MOST_PAID_DAYS - 1))


def build_history(
    lives: pd.DataFrame,
    claims: pd.DataFrame,
    as_of: date,
    settings: CalibrationSettings,
    *,
    covers: pd.DataFrame | None = None,
    separates_pregnancy: bool = True,
    spells: pd.DataFrame | None = None,
) -> History:
    """Join past claims to their lives' segments and put them on the clock of the incapacity laws.

    Args:
        lives: one row per period of cover: insured_id, birth_date, start_date, end_date (blank while covered)
            and the segment columns.
        claims: one row per claim: birth_date, occurrence_date, exit_date and exit_reason, then either insured_id
            or the segment columns. Give benefit_start_date where you can: it tells each claim's deductible.
        as_of: the date of the extracts.
        settings: its `segments`, `window_start`, `ages`, `truncation_days` and `pregnancy_causes` are read.
        covers: next year's, as for `build_portfolio`. They tell where the laws must begin, and the deductibles
            of claims that give none.
        separates_pregnancy: give pregnancies laws of their own, if at least 30 have ended.
        spells: claim_id, spell, start_date, end_date and days of each spell, for the model of relapses.

    Returns:
        A `History` for `calibrate`, with the `segments`, `ages`, `window_start` and `truncation_days` that
        were settled on, and `notices` about what was inferred.

    >>> from datetime import date
    >>> from prevoyance.synthetic.stoppages import simulate
    >>> as_of = date(2025, 12, 31)
    >>> seen = simulate(seed=1, lives=2_000).seen(as_of)  # a synthetic insurer
    >>> build_history(seen.lives, seen.claims, as_of, CalibrationSettings(segments=("sex",))).segments
    ('F', 'M')
    """
    columns = list(settings.segments or ())
    if missing := [name for name in columns if name not in lives]:
        raise SettingsError(f"The lives have no column `{missing[0]}` to make segments of.")
    claims, taken_over = _apart_from_invalids_taken_over(completed(claims.reset_index(drop=True)))
    window = observation_window(claims, settings.window_start)
    claim_levels = _claim_levels(lives, claims, columns)
    placed = claim_levels.notna().all(axis=1).to_numpy()
    notices = [] if placed.all() else [warnings.claims_without_segment(int((~placed).sum()), columns)]
    if taken_over is not None:
        notices.append(warnings.invalids_left_out(len(taken_over)))
    if not placed.any():
        raise DataError(
            f"No claim can be placed in a segment of {', '.join(columns)}. Give the claims an `insured_id` found "
            "in `lives`, or these columns among their own `features`."
        )
    claims, claim_levels = claims[placed].reset_index(drop=True), claim_levels[placed].reset_index(drop=True)
    life_levels = segment_levels(lives, columns).fillna(UNKNOWN)
    life_names, claim_names = segment_names(life_levels), segment_names(claim_levels)
    names = pd.concat([life_names, claim_names], ignore_index=True).drop_duplicates()
    levels = (
        pd.concat([life_levels, claim_levels], ignore_index=True)
        .loc[names.index]
        .set_axis(names)
        .sort_index()
    )
    if len(levels) > MOST_SEGMENTS:
        raise SettingsError(
            f"The columns {', '.join(columns)} make {len(levels):,} segments, and the limit is {MOST_SEGMENTS}. "
            "Group their values, or use fewer columns."
        )

    deductibles = deductibles_of(claims, covers)
    claims = claims.assign(deductible_days=deductibles.seen, unpaid_days=deductibles.unpaid)
    truncation = deductibles.shortest if settings.truncation_days is None else settings.truncation_days
    start = window.start or claims["occurrence_date"].min().date()
    notices += [*deductibles.notices, *window.notices]
    claims = _with_time_at_risk(claims, start, spells, truncation)
    causes = claims["cause"] if "cause" in claims else pd.Series("", index=claims.index)
    is_pregnancy = (
        causes.astype("str")
        .str.strip()
        .str.casefold()
        .isin([name.casefold() for name in settings.pregnancy_causes])
    )
    enough = (is_pregnancy & claims["is_at_risk"] & claims["has_left"]).sum() >= FEWEST_EXITS
    claims["is_pregnancy"] = is_pregnancy & bool(separates_pregnancy and enough)
    if not claims["is_at_risk"].any():
        raise DataError(
            f"No claim runs beyond day {truncation} after {start}, so there is nothing to calibrate on. "
            "Check `window_start` and `truncation_days`."
        )
    age = claims["age"].to_numpy().astype(np.int64)
    observed = age[claims["is_at_risk"]]
    first, last = settings.ages or (observed.min(), min(observed.max(), OLDEST_AGE))
    if not ((observed >= first) & (observed <= last)).any():
        raise SettingsError(f"No claim occurs between the `ages` {first} and {last}. Widen them.")
    claims["is_at_risk"] &= (age >= first) & (age <= last)
    return History(
        as_of=as_of,
        window_start=start,
        truncation_days=truncation,
        levels=levels,
        ages=np.arange(first, last + 1),
        lives=lives.assign(segment=levels.index.get_indexer(life_names)),
        claims=claims.assign(
            segment=levels.index.get_indexer(claim_names), age_row=np.clip(age, first, last) - first
        ),
        spells=spells,
        notices=tuple(notices),
        taken_over=taken_over,
    )


def _apart_from_invalids_taken_over(claims: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    if "is_taken_over" not in claims:
        return claims, None
    is_apart = claims["is_taken_over"].to_numpy(dtype=bool, na_value=False) & claims["is_direct_invalidity"]
    if is_apart.all():
        raise DataError("Every claim is an invalid taken over, so there is nothing to calibrate on.")
    return claims[~is_apart].reset_index(drop=True), claims[is_apart] if is_apart.any() else None


def _with_time_at_risk(
    claims: pd.DataFrame, start: date, spells: pd.DataFrame | None, truncation: int
) -> pd.DataFrame:
    seen = observations(claims, start, spells=spells)
    entry, cause = np.full(len(claims), MOST_PAID_DAYS), np.full(len(claims), CENSORED)
    entry[seen.row], cause[seen.row] = np.maximum(seen.entry, truncation), seen.cause
    days = claims["duration_days"].to_numpy(dtype=np.int64)
    return claims.assign(
        entry=entry,
        exit=np.minimum(days, MOST_PAID_DAYS),
        is_at_risk=entry < np.minimum(days, MOST_PAID_DAYS - 1),
        has_left=cause != CENSORED,
        has_passed=cause == INVALIDITY,
    )


def _claim_levels(lives: pd.DataFrame, claims: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Each claim's levels: those of its life in the period of the occurrence, failing that its own."""
    own = segment_levels(claims, columns)
    if not columns or "insured_id" not in claims or claims["insured_id"].isna().all():
        return own
    periods = pd.DataFrame({"insured_id": lives["insured_id"].astype("str"), "life": np.arange(len(lives))})
    starts = lives["start_date"] if "start_date" in lives else pd.Series(pd.NaT, index=lives.index)
    periods["day"] = np.asarray(starts, dtype="datetime64[D]").astype(np.int64)
    periods = periods.sort_values("day", kind="stable")
    periods.loc[~periods["insured_id"].duplicated(), "day"] = np.iinfo(np.int64).min
    onsets = pd.DataFrame({"insured_id": claims["insured_id"].astype("str"), "claim": claims.index})
    onsets["day"] = np.asarray(claims["occurrence_date"], dtype="datetime64[D]").astype(np.int64)
    matched = pd.merge_asof(
        onsets.dropna().sort_values("day"),
        periods.sort_values("day", kind="stable"),
        on="day",
        by="insured_id",
    ).dropna()
    of_life = segment_levels(lives, columns).fillna(UNKNOWN).iloc[matched["life"].to_numpy(dtype=np.int64)]
    return of_life.set_axis(matched["claim"].to_numpy()).reindex(claims.index).fillna(own)
