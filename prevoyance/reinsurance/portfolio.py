"""The heads to be priced: their ages, segments and covers, and the value of an invalidity annuity."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd
import scipy

from prevoyance.base.arrays import BoolArray, FloatArray, IntArray
from prevoyance.base.dates import MOST_PAID_DAYS, exact_age
from prevoyance.base.errors import DataError
from prevoyance.base.warnings import Notice
from prevoyance.reinsurance import warnings
from prevoyance.reinsurance.deaths import Deaths, insured_deaths
from prevoyance.reinsurance.laws import OLDEST_AGE, OUTCOMES, WHOLE_PORTFOLIO, Laws
from prevoyance.reinsurance.settings import InvaliditySettings
from prevoyance.reinsurance.treaties import Programme
from prevoyance.rules.social_security import INVALIDITY_END_AGE
from prevoyance.stoppages.laws import MONTHS, DisabilityTables
from prevoyance.stoppages.terms import ADVANCE_SHARE, BenefitTerms

if TYPE_CHECKING:
    from prevoyance.reinsurance.kernels import Heads

UNKNOWN = "unknown"
GUARANTEES = ("incapacity", "invalidity", "death")
_ENTRY_AGES = np.arange(OLDEST_AGE + 6)


@dataclass(frozen=True)
class AnnuityBasis:
    """How an invalidity annuity is valued.

    Attributes:
        tables: only their table of staying in invalidity is used. Without it, nobody leaves before the end age.
        rate: yearly discount rate, net of indexation; 0.01 is 1%.
        timing: payments at the end of each year, at its start, or the mean of the two.
        end_age: age in years at which an annuity stops, for the covers that give none.
        draw_time: the simulation draws the years in invalidity, where otherwise it pays the reserve.

    One a year from age 60 to 62, in arrears at 2%:

    >>> basis = AnnuityBasis(rate=0.02, timing="arrears")
    >>> print(basis.paid(np.array([62.0]), years=2)[0, 60, 2].round(3))
    1.942
    """

    tables: DisabilityTables | None = None
    rate: float = 0.0
    timing: Literal["arrears", "advance", "mid"] = "mid"
    end_age: float = INVALIDITY_END_AGE.value
    draw_time: bool = False

    def staying(self, years: int) -> FloatArray:
        """L(y, k) / L(y, 0) for k = 0 to `years`, shape (entry ages, years + 1)."""
        rates = np.ones((len(_ENTRY_AGES), years))
        if self.tables is not None:
            rates = self.tables.invalidity_rates(_ENTRY_AGES, years)
        return np.pad(rates, ((0, 0), (1, 0)), constant_values=1).cumprod(axis=1)

    def paid(self, end_ages: FloatArray, years: int) -> FloatArray:
        """Present value of 1 a year that stops after k whole years, shape (end ages, entry ages, years + 1).

        The payment at the start of year j is made if k >= j, and that at its end if k > j; in a last year
        cut short by the end age, both are in proportion.
        """
        year, advance = np.arange(years + 1), ADVANCE_SHARE[self.timing]
        due = np.clip(end_ages[:, None, None] - _ENTRY_AGES[:, None] - year, 0, 1) * (1 + self.rate) ** -year
        to_date = due.cumsum(axis=2)
        return advance * to_date + (1 - advance) * (to_date - due) / (1 + self.rate)


def annuity_basis(
    settings: InvaliditySettings, terms: BenefitTerms, rate: float, table: pd.DataFrame | None
) -> AnnuityBasis:
    """The `terms` and technical `rate` of the reserves, so that an invalidity costs what it would be reserved at.

    `table` (age, duration, value) is the one of staying in invalidity that `settings` choose, if there is one.
    """
    staying = None
    if table is not None and len(table):
        # Only the invalidity table is used; the other two stand in as "nobody leaves".
        months = pd.DataFrame({"age": 0, "duration": range(MONTHS + 1), "value": 1.0})
        staying = DisabilityTables.from_frames(months, months.head(MONTHS).assign(value=0.0), table)
    elif settings.table == "experience":
        raise DataError(
            "[experience] could not build a table of staying in invalidity from these claims. "
            'Set `table = "reference"` under [reinsurance.invalidity].'
        )
    net_rate = (1 + rate) / (1 + terms.indexation) - 1 if terms.indexation else rate
    chosen_rate = net_rate if settings.rate is None else settings.rate
    return AnnuityBasis(staying, chosen_rate, terms.timing, terms.invalidity_end_age, settings.draw_time)


@dataclass(frozen=True)
class Portfolio:
    """`heads` has one row per head: insured_id, segment and exact age at mid-year, when a claim occurs.

    `covers` has one row per cover, in order of `head`, its position in `heads`. `deaths` is None if none
    of them is a death cover.
    """

    heads: pd.DataFrame
    covers: pd.DataFrame
    annuities: AnnuityBasis
    notices: tuple[Notice, ...] = ()
    deaths: Deaths | None = None

    @property
    def has_stoppage_cover(self) -> BoolArray:
        """For each head, whether it holds a cover of incapacity or invalidity."""
        holders = self.covers["head"][self.covers["guarantee"] != "death"]
        return np.bincount(holders, minlength=len(self.heads)) > 0

    @property
    def has_invalidity(self) -> bool:
        return bool((self.covers["guarantee"] == "invalidity").any())

    def law_rows(self, laws: Laws) -> IntArray:
        """Each head's row among the laws flattened over segment and age."""
        segment = np.zeros(len(self.heads), dtype=np.int64)
        if laws.segments != (WHOLE_PORTFOLIO,):
            segment = pd.Index(laws.segments).get_indexer(self.heads["segment"])
        if (segment < 0).any():
            name = self.heads["segment"].iloc[int(np.argmin(segment))]
            raise DataError(f"The laws have no segment {name!r}; they have {', '.join(laws.segments)}.")
        age = np.clip(self.heads["age"].to_numpy().astype(np.int64), laws.ages[0], laws.ages[-1])
        return segment * len(laws.ages) + age - laws.ages[0]

    def count_outside(self, ages: IntArray) -> int:
        """Heads whose stoppages take the law of the first or the last of `ages`, being younger or older."""
        return int((~np.floor(self.heads["age"][self.has_stoppage_cover]).between(ages[0], ages[-1])).sum())

    def arrays(self, law: IntArray, programme: Programme) -> Heads:
        """The heads as the kernels read them, each with its row of the laws."""
        from prevoyance.reinsurance import kernels

        count = len(self.heads)
        daily = self.covers[self.covers["guarantee"] == "incapacity"]
        annuities = self.covers[self.covers["guarantee"] == "invalidity"]
        end_ages, end = np.unique(annuities["end_age"].to_numpy(dtype=float), return_inverse=True)
        years = max(int(np.ceil(end_ages.max(initial=0) - np.floor(self.heads["age"].min()))), 1)
        staying, paid = self.annuities.staying(years), self.annuities.paid(end_ages, years)
        drawn = years + 1 if self.annuities.draw_time else 0
        heads = kernels.Heads(
            law=np.array(law, dtype=np.int64),
            age=_floats(self.heads["age"]),
            surplus_share=np.zeros(count),
            net_share=np.ones(count),
            death_capital=np.array(self.deaths.capital) if self.deaths else np.zeros(count),
            death_probability=self.deaths.probability if self.deaths else np.zeros(count),
            first_daily=np.searchsorted(daily["head"], np.arange(count + 1)),
            deductible_days=_floats(daily["deductible_days"]),
            max_days=_floats(daily["max_days"]),
            daily_benefit=_floats(daily["daily_benefit"]),
            first_annuity=np.searchsorted(annuities["head"], np.arange(count + 1)),
            annual_annuity=_floats(annuities["annual_annuity"]),
            end_age=_floats(annuities["end_age"]),
            end=end.astype(np.int64),
            factor=(paid * -np.diff(staying, append=0)).sum(axis=2),
            staying=_never_rising(staying) if drawn else staying[:, :0].copy(),
            paid=paid[:, :, :drawn].copy(),
        )
        if programme.surplus:
            sum_insured = costs(heads, np.full(count, OUTCOMES - 1)) + heads.death_capital
            heads.surplus_share[:] = programme.surplus.ceded_share(sum_insured)
        heads.net_share[:] = (1 - heads.surplus_share) * (1 - programme.share_before_layers)
        return heads


def _never_rising(staying: FloatArray) -> FloatArray:
    """A published table may rise, which no draw can follow: level it so as to keep the mean time."""
    levelled = [scipy.optimize.isotonic_regression(row[1:], increasing=False).x for row in staying]
    return np.column_stack([staying[:, 0], np.minimum(levelled, 1)])


def costs(heads: Heads, outcome: IntArray) -> FloatArray:
    """The gross cost of one outcome for each head, shape (n,), with annuities at their reserve and no death."""
    from prevoyance.reinsurance import kernels

    amounts = np.empty(len(outcome))
    kernels.fill_costs(heads, np.array(outcome, dtype=np.int64), amounts)
    return amounts


def reach_above(heads: Heads, floor: float) -> IntArray:
    """The two ranges of outcomes of each head that can cost more than `floor`, net: if it lives, then if it dies;
    shape (2, n, 4).
    """
    from prevoyance.reinsurance import kernels

    count = len(heads.law)
    reach, floors = np.empty((2, count, 4), dtype=np.int64), np.full(count, float(floor))
    kernels.fill_reach(heads, np.arange(count), floors, reach[0])
    reach[1] = reach[0]
    insured = np.flatnonzero(heads.death_capital)
    kernels.fill_reach(heads, insured, floors - heads.death_capital * heads.net_share, reach[1])
    return reach


def segment_levels(frame: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """The segment columns as text, NULL where blank; a whole number is written without decimals."""
    return pd.DataFrame(
        {
            name: frame[name].astype("str").str.removesuffix(".0").mask(frame[name].isna())
            if name in frame
            else pd.Series(None, index=frame.index, dtype="str")
            for name in columns
        },
        index=frame.index,
    )


def segment_names(levels: pd.DataFrame) -> pd.Series:
    """One name for each row's combination of levels, which never is that of the whole portfolio."""
    if levels.columns.empty:
        return pd.Series(WHOLE_PORTFOLIO, index=levels.index, dtype="str")
    first, *others = (levels[name].fillna(UNKNOWN) for name in levels)
    for other in others:
        first = first + " / " + other
    return first.mask(first == WHOLE_PORTFOLIO, f"{levels.columns[0]} = {WHOLE_PORTFOLIO}")


def build_portfolio(
    lives: pd.DataFrame,
    covers: pd.DataFrame,
    as_of: date,
    segments: Sequence[str] = (),
    annuities: AnnuityBasis | None = None,
    *,
    mortality: pd.DataFrame | None = None,
    mortality_multiple: float | Mapping[str, float] = 1.0,
) -> Portfolio:
    """The heads that hold a cover in the year after `as_of`, described by their latest period of cover.

    Args:
        lives: insured_id, birth_date and the segment columns. A life may have several periods, with start_date
            and end_date. One with a death cover needs a sex, "M" or "F".
        covers: one row per cover: insured_id and guarantee. An "incapacity" cover has daily_benefit, and may have
            deductible_days (0 if blank) and max_days (1,095). An "invalidity" cover has annual_annuity, and may
            have end_age, in years. A "death" cover has death_capital, and may have end_age (none if blank).
        as_of: the last day before the year to price. Claims occur 183 days later.
        segments: the columns of `lives` that split the laws, as in their calibration.
        annuities: how invalidity is valued; by default undiscounted, and paid to the end age.
        mortality: the mortality tables (sex, age, lx), which death covers need.
        mortality_multiple: the probability of death over that of the tables; one number, or {"M": ..., "F": ...}.

    Returns:
        A `Portfolio` of `heads` (insured_id, segment, exact age at mid-year), their `covers`, and `notices`.

    Raises:
        DataError: for a cover without a life or an amount, a birth date that is blank or impossible, or a death
            cover on a life without a sex or outside the ages of its table.
        SettingsError: for a death cover without its mortality table.

    >>> lives = pd.DataFrame({"insured_id": ["A", "B"], "birth_date": pd.to_datetime(["1980-01-01", "1990-07-01"])})
    >>> covers = pd.DataFrame({"insured_id": ["A"], "guarantee": "incapacity", "daily_benefit": 80.0})
    >>> build_portfolio(lives, covers, date(2025, 12, 31)).heads.round(1)
      insured_id segment   age
    0          A     all  46.5
    """
    annuities = annuities or AnnuityBasis()
    if covers.empty:
        raise DataError("There is no cover to price: `covers` is empty.")
    orphans = covers["insured_id"][~_among(covers["insured_id"], lives["insured_id"])]
    if len(orphans):
        raise DataError(
            f"{len(orphans)} cover(s) have no life, the first for insured_id {orphans.iloc[0]!r}. "
            "Add the life to `lives`, or remove the cover."
        )
    held = lives[_among(lives["insured_id"], covers["insured_id"])]
    if "start_date" in held:
        held = held.sort_values("start_date", kind="stable", na_position="first")
    held = held.drop_duplicates("insured_id", keep="last")
    if held["birth_date"].isna().any():
        raise DataError(f"Life {held['insured_id'][held['birth_date'].isna()].iloc[0]!r} has no birth_date.")
    age = exact_age(held["birth_date"], np.datetime64(as_of, "D") + np.timedelta64(183, "D"))
    if (wrong := (age < 0) | (age >= OLDEST_AGE)).any():
        raise DataError(
            f"Life {held['insured_id'][wrong].iloc[0]!r} would be aged {age[wrong][0]:.0f} next year. "
            "Correct its birth_date."
        )
    heads = pd.DataFrame(
        {
            "insured_id": held["insured_id"],
            "segment": segment_names(segment_levels(held, segments)),
            "age": age,
            "sex": held.get("sex"),
        }
    ).sort_values(["segment", "age", "insured_id"], ignore_index=True)
    position = pd.Index(heads["insured_id"]).get_indexer(covers["insured_id"])
    departed = int((held["end_date"] < pd.Timestamp(as_of)).sum()) if "end_date" in held else 0
    terms = checked_covers(covers.assign(head=position), annuities.end_age)
    notices = [warnings.cover_of_departed_life(departed)] if departed else []
    holders = terms["head"][terms["guarantee"] == "death"]
    if unpriced := len(np.setdiff1d(terms["head"][terms["death_capital"] > 0], holders)):
        notices.append(warnings.capital_without_death_cover(unpriced))
    deaths = insured_deaths(heads, terms, mortality, mortality_multiple)
    return Portfolio(heads.drop(columns="sex"), terms, annuities, tuple(notices), deaths)


def checked_covers(covers: pd.DataFrame, end_age: float) -> pd.DataFrame:
    """Covers in order of `head`. A blank deductible is 0, a blank maximum 1,095 days, and a blank end age
    `end_age`, except that of a death cover, which stays blank.
    """
    numbers = ["deductible_days", "max_days", "daily_benefit", "annual_annuity", "end_age", "death_capital"]
    terms = covers.reindex(columns=["head", "insured_id", "guarantee", *numbers])
    terms = terms.astype(dict.fromkeys(numbers, float))
    terms = terms.fillna({"deductible_days": 0, "max_days": MOST_PAID_DAYS})
    is_death = terms["guarantee"] == "death"
    terms["end_age"] = terms["end_age"].mask(terms["end_age"].isna() & ~is_death, end_age)
    problems = {
        "a guarantee other than incapacity, invalidity or death": ~terms["guarantee"].isin(GUARANTEES),
        "no daily_benefit": (terms["guarantee"] == "incapacity") & ~np.isfinite(terms["daily_benefit"]),
        "no annual_annuity": (terms["guarantee"] == "invalidity") & ~np.isfinite(terms["annual_annuity"]),
        "no death_capital": is_death & ~np.isfinite(terms["death_capital"]),
        **{f"a negative {name}": terms[name] < 0 for name in numbers},
        f"an end_age above {OLDEST_AGE}": terms["end_age"] > OLDEST_AGE,
    }
    for problem, rows in problems.items():
        if rows.any():
            first = terms[rows].iloc[0]
            raise DataError(
                f"{rows.sum()} cover(s) have {problem}, the first being the {first['guarantee']} cover of "
                f"insured_id {first['insured_id']!r}. Correct it in `covers`."
            )
    # End ages are kept to the month, which bounds the table of annuities.
    terms["end_age"] = (terms["end_age"] * 12).round() / 12
    return terms.sort_values(["head", "guarantee", *numbers], ignore_index=True)


def _among(ids: pd.Series, others: pd.Series) -> BoolArray:
    """`isin`, which pandas runs in a Python loop over a long column of text."""
    return pd.Index(others).unique().get_indexer(ids) >= 0


def _floats(column: pd.Series) -> FloatArray:
    """A writable copy: numba would compile again for the read-only arrays that pandas hands out."""
    return np.array(column, dtype=np.float64)
