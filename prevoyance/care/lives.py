"""From the cleaned `care_lives` rows to what was observed, and to who is in force."""

from dataclasses import dataclass, fields
from datetime import date

import numpy as np
import pandas as pd

from prevoyance.base.arrays import BoolArray, FloatArray, IntArray
from prevoyance.base.dates import DAYS_PER_YEAR, Dates, as_days, completed_age, exact_age
from prevoyance.base.errors import DataError
from prevoyance.care.laws import FIRST_AGE, LAST_AGE, SEXES
from prevoyance.survival.exposure import AgeSpans, age_spans

TRANSITIONS = ("incidence", "healthy_death")
NEVER = np.datetime64("9999-12-31")


@dataclass(frozen=True)
class Healthy:
    """Periods observed healthy; `life` is the row of the extract, `cause` 0, 1 (care) or 2 (death)."""

    life: IntArray
    sex: np.ndarray
    cause: np.ndarray
    spans: AgeSpans
    entry_days: np.ndarray
    exit_days: np.ndarray

    def count(
        self, weights: FloatArray | None = None, fold: IntArray | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """Events, shape (transitions, folds, sexes, ages), and exposure in years, shape (folds, sexes, ages).

        Ages run from 0 to 110 at least. `weights` and `fold` have one value for each row of the extract.
        """
        group = self.sex if fold is None else 2 * fold[self.life] + self.sex
        table = self.spans.count(self.cause, group, None if weights is None else weights[self.life])
        causes, groups, ages = table.events.shape
        padding = ((0, 2 - causes), (0, groups % 2), (0, max(LAST_AGE + 1 - ages, 0)))
        events, exposure = np.pad(table.events, padding), np.pad(table.exposure, padding[1:])
        return events.reshape(2, -1, 2, events.shape[-1]), exposure.reshape(-1, 2, events.shape[-1])


@dataclass(frozen=True)
class Stays:
    """Periods observed in care, over (entry_days, exit_days] from the entry into care."""

    life: IntArray
    sex: np.ndarray
    entry_age: IntArray
    entry_days: IntArray
    exit_days: IntArray
    died: BoolArray


@dataclass(frozen=True)
class Members:
    """Lives in force. `age` is exact; `entry_age` and `years_in_care` are NaN for the healthy."""

    life: IntArray
    sex: np.ndarray
    age: FloatArray
    years_covered: FloatArray
    entry_age: FloatArray
    years_in_care: FloatArray
    premium: FloatArray
    annuity: FloatArray

    @property
    def in_care(self) -> BoolArray:
        return ~np.isnan(self.years_in_care)

    def where(self, kept: BoolArray | slice) -> "Members":
        return Members(*(getattr(self, field.name)[kept] for field in fields(self)))


class Histories:
    """Each row's dates as known at `as_of`; what has not happened by then is `NEVER`."""

    def __init__(self, lives: pd.DataFrame, as_of: date) -> None:
        for name in ("birth_date", "sex", "start_date"):
            if name not in lives or lives[name].isna().any():
                raise DataError(f"Every life needs a `{name}`.")
        unknown = lives["sex"][~lives["sex"].isin(SEXES)]
        if len(unknown):
            raise DataError(f"The sex must be M or F, not {unknown.iloc[0]!r}.")
        self._lives = lives
        self.as_of = np.datetime64(as_of, "D")
        self.sex = (lives["sex"] == "F").to_numpy(dtype=np.int8)
        self.birth, self.start = as_days(lives["birth_date"]), as_days(lives["start_date"])
        end, death, care = (self._known(name) for name in ("end_date", "death_date", "care_start_date"))
        reason = lives["end_reason"] if "end_reason" in lives else pd.Series("", index=lives.index)
        death = np.where(reason.isin(["death"]) & (death == NEVER), end, death)
        self.left = np.minimum(end, death)
        self.died = (death <= end) & (death != NEVER)
        # An end date on a row marked in force is the date of the last news, and ends no cover.
        self._ended = self.died | ((end != NEVER) & ~reason.isin(["in_force"]).to_numpy())
        enters_on_last_news = (care == self.left) & ~self._ended
        self.care = np.where((care < self.left) | enters_on_last_news, care, NEVER)

    def __len__(self) -> int:
        return len(self.sex)

    def check_ages_are_in(self, mortality: pd.DataFrame, window_start: date | None = None) -> None:
        """A table by generation starts late, and says nothing of the ages before."""
        first = self._from(self.start, window_start)
        is_seen = first <= np.minimum(self.left, self.as_of)
        ages = completed_age(self.birth, first)
        for code, (sex, key) in enumerate(zip(SEXES, ("mortality_male", "mortality_female"), strict=True)):
            first_age = mortality["age"][(mortality["sex"] == sex) & (mortality["lx"] > 0)].min()
            younger = ages[is_seen & (self.sex == code) & (np.maximum(ages, FIRST_AGE) < first_age)]
            if len(younger):
                raise DataError(
                    f"The mortality table for sex {sex} starts at age {first_age:g}, but {len(younger):,} lives are "
                    f"observed younger, from age {younger.min()}. Give `{key}` in [tables] a table that covers them."
                )

    def _known(self, name: str) -> Dates:
        if name not in self._lives:
            return np.full(len(self._lives), NEVER)
        days = as_days(pd.to_datetime(self._lives[name]))
        return np.where(days <= self.as_of, days, NEVER)

    def healthy(self, window_start: date | None = None) -> Healthy:
        """From the later of the start and the window's, to the earliest of end, care and `as_of`."""
        first = self._from(self.start, window_start)
        last = np.minimum(np.minimum(self.care, self.left), self.as_of)
        life = np.flatnonzero(first < last)
        cause = np.where(self.care != NEVER, 1, 2 * self.died).astype(np.int8)
        birth, first, last = self.birth[life], first[life], last[life]
        entry, exit = ((day - birth).astype(np.int32) for day in (first, last))
        return Healthy(life, self.sex[life], cause[life], age_spans(birth, first, last), entry, exit)

    def stays(self, window_start: date | None = None) -> Stays:
        """A stay that began before the window, or before the cover, enters late."""
        first = self._from(np.maximum(self.care, self.start), window_start)
        last = np.minimum(self.left, self.as_of)
        life = np.flatnonzero(first < last)
        care = self.care[life]
        entry, exit = ((day[life] - care).astype(np.int64) for day in (first, last))
        return Stays(
            life, self.sex[life], completed_age(self.birth[life], care), entry, exit, self.died[life]
        )

    def members(self) -> Members:
        """Those who have started, and neither died nor lapsed, at `as_of`. A missing amount is NaN."""
        life = np.flatnonzero((self.start <= self.as_of) & ~self._ended)
        birth, care = self.birth[life], self.care[life]
        in_care = care != NEVER
        entry_age = np.full(len(life), np.nan)
        entry_age[in_care] = completed_age(birth[in_care], care[in_care])
        birthdays, which = np.unique(birth, return_inverse=True)
        amounts = self._lives.reindex(columns=["annual_premium", "annual_annuity"]).to_numpy(dtype=float)
        return Members(
            life=life,
            sex=self.sex[life],
            age=exact_age(birthdays, self.as_of)[which],
            years_covered=(self.as_of - self.start[life]).astype(float) / DAYS_PER_YEAR,
            entry_age=entry_age,
            years_in_care=np.where(in_care, (self.as_of - care).astype(float) / DAYS_PER_YEAR, np.nan),
            premium=amounts[life, 0],
            annuity=amounts[life, 1],
        )

    @staticmethod
    def _from(days: Dates, window_start: date | None) -> Dates:
        return days if window_start is None else np.maximum(days, np.datetime64(window_start, "D"))
