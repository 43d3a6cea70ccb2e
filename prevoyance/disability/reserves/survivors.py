"""Spouses' and education annuities in payment, each life on the table of its own year of birth."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from prevoyance.base.arrays import BoolArray, FloatArray, IntArray
from prevoyance.base.dates import as_days, calendar_year, exact_age
from prevoyance.base.errors import DataError
from prevoyance.base.outputs import Column, ResultTable
from prevoyance.base.text import Text, format_value
from prevoyance.base.warnings import Notice
from prevoyance.disability.reserves.survivor_settings import AnnuitiesSettings
from prevoyance.stoppages.terms import ADVANCE_SHARE, Timing

_AGES = np.arange(133)
"""No table that can be read has survivors at the last two."""
_LEAST_LAST_AGE = 100
"""A table that stops before this age with people still alive has lost its last rows."""
_TABLE_KEYS = {"M": "annuitant_male", "F": "annuitant_female"}
_KINDS = {"spouse": Text("Spouse", "Conjoint"), "education": Text("Education", "Éducation")}

ANNUITY_RESERVES = ResultTable(
    "annuity_reserves",
    Text("Reserves of survivors' annuities", "Provisions des rentes de conjoint et d'éducation"),
    key=(Column("annuity_id", "Annuity", "Rente", "text"),),
    values=(
        Column("contract_id", "Contract", "Contrat", "text", nullable=True),
        Column("occurrence_date", "Occurrence", "Survenance", "date"),
        Column("kind", "Kind", "Nature", "text", labels=_KINDS),
        Column("sex", "Sex", "Sexe", "text", nullable=True),
        Column("age", "Age", "Âge", "number", minimum=0),
        Column("generation", "Generation used", "Génération retenue", "integer", nullable=True),
        Column("annual_annuity", "Yearly annuity", "Rente annuelle", "amount", nullable=True, minimum=0),
        Column("end_age", "End age", "Âge de fin", "number", nullable=True, minimum=0),
        Column("rate", "Technical rate", "Taux technique", "share"),
        Column("indexation", "Indexation", "Revalorisation", "share"),
        Column("factor", "Annuity factor", "Coefficient de rente", "number", minimum=0),
        Column("total", "Reserve (PM)", "Provision (PM)", "amount", minimum=0),
        Column("expenses", "Of which expenses", "Dont frais de gestion", "amount", minimum=0),
    ),
)


@dataclass(frozen=True, eq=False)
class AnnuityReserves:
    """The rows of `ANNUITY_RESERVES`, in the order of the annuities."""

    rows: pd.DataFrame
    notices: tuple[Notice, ...]


def value_annuities(
    annuities: pd.DataFrame,
    tables: pd.DataFrame | None,
    as_of: date,
    timing: Timing,
    settings: AnnuitiesSettings,
) -> AnnuityReserves:
    """total = annual_annuity × factor × (1 + expense_loading), with factor = Σ_k c_k · l(x+t_k)/l(x) · v^t_k.

    Periods of 1/`payments_per_year` run from `as_of` to the end age, which cuts the last one short. Each pays c_k,
    its length in years, weighted for a child by the steps and the chance of still studying. It pays at t_k, its
    start (`advance`) or its end (`arrears`); `mid` is the mean of the two. v = (1 + indexation) / (1 + rate).

    Args:
        annuities: the extract, with `rate`, `indexation` and `expense_loading` on every row.
        tables: (sex, generation, age, lx); a blank generation serves every year of birth.
    """
    for name in ("rate", "indexation", "expense_loading"):
        _refuse(annuities, annuities[name].isna().to_numpy(), f"no `{name}`. Give one to every annuity")
    birth = as_days(annuities["birth_date"])
    age = exact_age(birth, np.datetime64(as_of))
    _refuse(annuities, age < 0, f"a `birth_date` after {as_of}. Correct it")
    is_child = (annuities["kind"] == "education").to_numpy()
    amount, end_age, rate, indexation, loading = (
        annuities[name].to_numpy(dtype=float, na_value=np.nan)
        for name in ("annual_annuity", "end_age", "rate", "indexation", "expense_loading")
    )
    end_age = np.where(is_child & np.isnan(end_age), settings.education_end_age, end_age)
    is_running = ~(end_age <= age)
    for name in ("sex", "annual_annuity"):
        fault = f"no `{name}`. Fill it in, or give a constant in [extracts.annuities.defaults]"
        _refuse(annuities, is_running & annuities[name].isna().to_numpy(), fault)

    factor, generation = np.zeros(len(age)), np.full(len(age), np.nan)
    born, growth = calendar_year(birth), np.log1p(indexation) - np.log1p(rate)
    for sex, key in _TABLE_KEYS.items():
        is_valued = is_running & annuities["sex"].isin([sex]).to_numpy()
        if not is_valued.any():
            continue
        if tables is None or not (tables["sex"] == sex).any():
            raise _error(annuities, is_valued, f"sex {sex}, and no table. Give `{key}` under [tables]")
        table = _Generations.from_frame(tables[tables["sex"] == sex])
        row, has_survivors = table.row_of(born), np.ones(len(age), dtype=bool)
        has_survivors[is_valued] = table.survivors(row[is_valued], age[is_valued]) > 0
        _refuse(annuities, ~has_survivors, f"an age at which `{key}` has no survivors. Check `birth_date`")
        is_cut_short = table.last_age <= _LEAST_LAST_AGE and table.lx[:, table.last_age - 1].any()
        outlives_table = is_valued & is_cut_short & ~(end_age < table.last_age)
        _refuse(
            annuities,
            outlives_table,
            f"years to run after {table.last_age - 1}, where `{key}` stops. Complete it",
        )
        generation[is_valued] = table.years[row[is_valued]]
        for rows, levels in ((is_valued & is_child, _child_levels(settings)), (is_valued & ~is_child, None)):
            lives = _Lives(row[rows], age[rows], np.fmin(end_age[rows], table.last_age), growth[rows])
            factor[rows] = _factors(lives, table, levels, timing, settings.payments_per_year)

    benefits = np.where(is_running, amount * factor, 0.0)
    reserves = annuities.reset_index(drop=True).assign(
        age=age,
        generation=pd.array(generation, dtype="Int64"),
        end_age=end_age,
        factor=factor,
        total=benefits * (1 + loading),
        expenses=benefits * loading,
    )[ANNUITY_RESERVES.names]
    is_beyond = ~np.isnan(generation) & (generation != born)
    return AnnuityReserves(
        reserves, (*_about_generations(reserves[is_beyond]), *_about_ended(reserves[~is_running]))
    )


@dataclass(frozen=True, eq=False)
class _Generations:
    """One sex's table. `lx` has shape (years, ages), and NaN below a generation's first age.

    `years` is [NaN] where one column serves all generations. Nobody is alive at `last_age`.
    """

    years: FloatArray
    lx: FloatArray
    last_age: int

    @classmethod
    def from_frame(cls, table: pd.DataFrame) -> Self:
        years, row = np.unique(
            table["generation"].to_numpy(dtype=float, na_value=np.nan), return_inverse=True
        )
        lx = np.zeros((len(years), len(_AGES)))
        lx[row, table["age"].to_numpy(dtype=int)] = table["lx"]
        lx[np.cumsum(lx, axis=1) == 0] = np.nan
        return cls(years, lx, int(table["age"].max()) + 1)

    def row_of(self, birth_years: IntArray) -> IntArray:
        return np.minimum(np.searchsorted(self.years, birth_years), len(self.years) - 1)

    def survivors(self, rows: IntArray, ages: FloatArray) -> FloatArray:
        """Deaths are spread evenly over each year of age."""
        whole = np.minimum(ages, self.last_age).astype(np.int64)
        below, above = self.lx[rows, whole], self.lx[rows, whole + 1]
        return below + (ages - whole) * (above - below)


@dataclass(frozen=True, eq=False)
class _Lives:
    """`row` is each life's generation in its table, and `growth` is ln v."""

    row: IntArray
    age: FloatArray
    end_age: FloatArray
    growth: FloatArray


def _factors(
    lives: _Lives, table: _Generations, levels: FloatArray | None, timing: Timing, per_year: int
) -> FloatArray:
    """The value of 1 a year at today's level; `levels` gives the level in each year of age, if it varies."""
    levels = np.ones(len(_AGES)) if levels is None else levels
    paid_since_birth = np.cumsum(levels) - levels
    in_advance = ADVANCE_SHARE[timing]
    periods = np.ceil((lives.end_age - lives.age) * per_year).astype(np.int64)
    alive_today = table.survivors(lives.row, lives.age)
    value, at_start = np.zeros(len(periods)), alive_today.copy()
    paid = np.interp(lives.age, _AGES, paid_since_birth)
    for period in range(periods.max(initial=0)):
        live = np.flatnonzero(periods > period)
        age = np.minimum(lives.age[live] + (period + 1) / per_year, lives.end_age[live])
        at_end = table.survivors(lives.row[live], age) * np.exp(lives.growth[live] * (age - lives.age[live]))
        paid_by_end = np.interp(age, _AGES, paid_since_birth)
        value[live] += (paid_by_end - paid[live]) * (in_advance * at_start[live] + (1 - in_advance) * at_end)
        at_start[live], paid[live] = at_end, paid_by_end
    return value / alive_today / levels[lives.age.astype(np.int64)]


def _child_levels(settings: AnnuitiesSettings) -> FloatArray:
    return _by_age(settings.education_steps) * _by_age(settings.still_studying)


def _by_age(from_age: Mapping[int, float]) -> FloatArray:
    values = np.ones(len(_AGES))
    for age in sorted(from_age):
        values[age:] = from_age[age]
    return values


def _refuse(annuities: pd.DataFrame, is_faulty: BoolArray, fault: str) -> None:
    if is_faulty.any():
        raise _error(annuities, is_faulty, fault)


def _error(annuities: pd.DataFrame, is_faulty: BoolArray, fault: str) -> DataError:
    first, others = annuities["annuity_id"][is_faulty].iloc[0], int(is_faulty.sum()) - 1
    who = f"and {others:,} more have" if others else "has"
    return DataError(f"The annuity `{first}` {who} {fault}.")


def _about_generations(beyond: pd.DataFrame) -> Iterator[Notice]:
    if len(beyond):
        years = ", ".join(map(str, sorted(set(beyond["generation"]))))
        yield Notice(
            "generation_beyond_table",
            f"Annuitants born in a year that the table lacks: {len(beyond):,}, with "
            f"{format_value(beyond['total'].sum(), 'amount')} of reserves. They take its nearest generation ({years}).",
            f"Rentiers nés une année absente de la table : {format_value(len(beyond), 'count', 'fr')}, pour "
            f"{format_value(beyond['total'].sum(), 'amount', 'fr')} de provisions. La génération la plus proche "
            f"({years}) leur est appliquée.",
        )


def _about_ended(ended: pd.DataFrame) -> Iterator[Notice]:
    if len(ended):
        yearly = ended["annual_annuity"].sum()
        yield Notice(
            "annuities_past_end_age",
            f"Survivors' annuities past their end age, with no reserve: {len(ended):,}, for "
            f"{format_value(yearly, 'amount')} a year. They have a factor of 0 in `{ANNUITY_RESERVES.name}`; give "
            "a later `end_age` to any that is still paid.",
            "Rentes de conjoint ou d'éducation ayant dépassé leur âge de fin, sans provision : "
            f"{format_value(len(ended), 'count', 'fr')}, pour {format_value(yearly, 'amount', 'fr')} par an. Leur "
            f"coefficient est nul dans `{ANNUITY_RESERVES.name}` ; repoussez `end_age` pour celles encore servies.",
        )
