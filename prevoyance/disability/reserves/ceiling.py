"""The legal ceilings of the technical rate, and the reserves that are discounted above them."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prevoyance.base.errors import DataError
from prevoyance.base.outputs import Column, ResultTable
from prevoyance.base.text import Language, Text, format_value, localise_digits
from prevoyance.base.warnings import Notice
from prevoyance.rules import technical_rates as law

_MOST_MONTHS_UNPUBLISHED = 2
_MOST_RATES_NAMED = 8
_ROUNDING = 1e-12

RATE_CEILING = ResultTable(
    "rate_ceiling",
    Text("Ceiling of the technical rate", "Plafond du taux technique"),
    key=(),
    values=(
        Column("first_month", "First month", "Premier mois", "date"),
        Column("last_month", "Last month", "Dernier mois", "date"),
        Column("mean_tme", "TME, 24-month mean", "TME moyen sur 24 mois", "share"),
        Column(
            "ceiling", "Ceiling, incapacity and invalidity", "Plafond en incapacité et invalidité", "share"
        ),
        Column("life_mean_tme", "TME, 6-month mean", "TME moyen sur 6 mois", "share"),
        Column("life_ceiling", "Ceiling of a new life tariff", "Plafond d'un nouveau tarif vie", "share"),
    ),
)


@dataclass(frozen=True, eq=False)
class RateCeiling:
    """Both ceilings as fractions, and the one row of `RATE_CEILING`."""

    ceiling: float
    life_ceiling: float
    rows: pd.DataFrame
    notices: tuple[Notice, ...]


def rate_ceiling(tme: pd.DataFrame, as_of: date) -> RateCeiling:
    """min(75% of the 24-month mean of the TME, 4.5%); for life business, min(60% of the 6-month mean, 3.5%).

    Neither is below 0. `tme` has (month, rate). The means end with the last whole month at `as_of`, or up to two
    months before if those are not yet published.
    """
    months = np.asarray(tme["month"], dtype="datetime64[M]")
    by_month = dict(zip(months, tme["rate"].to_numpy(dtype=float), strict=True))
    due = np.datetime64(as_of + timedelta(days=1), "M") - np.timedelta64(1, "M")
    is_late = len(months) and 0 < (due - months.max()).astype(int) <= _MOST_MONTHS_UNPUBLISHED
    last = months.max() if is_late else due
    window = last - np.arange(law.TME_MONTHS.value).astype("timedelta64[M]")[::-1]
    rates = np.array([by_month.get(month, np.nan) for month in window])
    if len(lacking := window[np.isnan(rates)]):
        raise DataError(
            f"[tables] tme has no rate for {', '.join(map(str, lacking[:6]))}{'…' * (len(lacking) > 6)}. The "
            f"ceiling at {as_of} needs the {len(window)} months from {window[0]} to {last}. Add the "
            f"{len(lacking)} missing."
        )
    mean, life_mean = rates.mean(), rates[-law.LIFE_TME_MONTHS.value :].mean()
    ceiling = float(np.clip(law.TME_SHARE.value * mean, 0, law.HIGHEST_RATE.value))
    life_ceiling = float(np.clip(law.LIFE_TME_SHARE.value * life_mean, 0, law.LIFE_HIGHEST_RATE.value))
    first_month, last_month = window[[0, -1]].astype("datetime64[D]")
    row = (first_month, last_month, mean, ceiling, life_mean, life_ceiling)
    notices = (_not_yet_published(last, due),) if is_late else ()
    return RateCeiling(ceiling, life_ceiling, pd.DataFrame([row], columns=RATE_CEILING.names), notices)


def about_rates_above(ceiling: RateCeiling, rates: ArrayLike, reserves: ArrayLike) -> Iterator[Notice]:
    """`rates` and `reserves` are those of each claim in incapacity or invalidity."""
    if above := _above(ceiling.ceiling, rates, reserves):
        yield Notice(
            "rate_above_ceiling",
            f"Incapacity and invalidity may be discounted at {_percent(ceiling.ceiling, 'en')} at most (ANC "
            f"2015-11, article 143-12). These rates are higher, so their reserves are too low: {above.en}.",
            f"L'incapacité et l'invalidité s'actualisent au plus à {_percent(ceiling.ceiling, 'fr')} (règlement "
            f"ANC 2015-11, article 143-12). Ces taux le dépassent, et leurs provisions sont insuffisantes : "
            f"{above.fr}.",
        )


def about_life_rates_above(
    ceiling: RateCeiling, rates: ArrayLike, reserves: ArrayLike, what: Text
) -> Iterator[Notice]:
    """`rates` and `reserves` are those of each death cover, or of each survivor's annuity."""
    if above := _above(ceiling.life_ceiling, rates, reserves):
        yield Notice(
            "life_rate_above_ceiling",
            f"A new life tariff may use a rate of {_percent(ceiling.life_ceiling, 'en')} at most (Code des "
            f"assurances, A. 132-1). {what.en}, discounted above it: {above.en}. "
            "Check that the tariffs of these contracts allowed such a rate.",
            f"Le taux d'un nouveau tarif vie est au plus de {_percent(ceiling.life_ceiling, 'fr')} (Code des "
            f"assurances, A. 132-1). {what.fr}, à un taux supérieur : {above.fr}. "
            "Vérifiez que le tarif de ces contrats permettait un tel taux.",
        )


def _above(ceiling: float, rates: ArrayLike, reserves: ArrayLike) -> Text | None:
    """Each rate above the ceiling with its count and reserve, the largest reserves first."""
    rows = pd.DataFrame(
        {"reserve": np.asarray(reserves, dtype=float), "rate": np.asarray(rates, dtype=float)}
    )
    rows = rows[(rows["rate"] > ceiling + _ROUNDING) & (rows["reserve"] > 0)]
    if rows.empty:
        return None
    named = rows.groupby("rate")["reserve"].sum().nlargest(_MOST_RATES_NAMED).index
    groups = [rows[rows["rate"] == rate] for rate in named] + [rows[~rows["rate"].isin(named)]]
    en, fr = ([_at_stake(group, language) for group in groups if len(group)] for language in ("en", "fr"))
    return Text("; ".join(en), " ; ".join(fr))


def _at_stake(group: pd.DataFrame, language: Language) -> str:
    low, high = (_percent(rate, language) for rate in (group["rate"].min(), group["rate"].max()))
    count, amount = format_value(len(group), "count", language), group["reserve"].sum()
    reserve = format_value(amount, "amount", language)
    if language == "fr":
        rate = low if low == high else f"d'autres de {low} à {high}"
        return f"{rate} sur {count} dossier(s), pour {reserve} de provisions"
    rate = low if low == high else f"others from {low} to {high}"
    return f"{rate} on {count} claim{'s' * (len(group) > 1)}, with {reserve} of reserves"


def _percent(rate: float, language: Language) -> str:
    """With the digits that tell a rate of 2.35% from a ceiling of 2.3475%."""
    return localise_digits(f"{round(100 * rate, 4):g}%", language)


def _not_yet_published(last: np.datetime64, due: np.datetime64) -> Notice:
    return Notice(
        "tme_not_up_to_date",
        f"The TME stops at {last}, so the rate's ceiling uses the months up to then. Add those up to "
        f"{due} once they are published.",
        f"Le TME s'arrête en {last.item():%m/%Y} : le plafond du taux est calculé jusqu'à ce mois. Complétez-le "
        f"jusqu'en {due.item():%m/%Y} dès sa publication.",
    )
