"""The demo's work stoppages: what the synthetic insurer knows, with benefits paid on each contract's terms."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from prevoyance.synthetic.demo.contracts import draw_contracts, terms_on
from prevoyance.synthetic.demo.reinsurance import with_death_covers
from prevoyance.synthetic.files import DEMO_AS_OF
from prevoyance.synthetic.stoppages import calendar
from prevoyance.synthetic.stoppages.insurer import Snapshot, Volatility, by_month, day_numbers, simulate

LIVES = 48_000
"""On the first day. They make about 35,000 claims in ten years."""
_OLDEST_AGE = 120
_PAYMENT_LAG_DAYS = 10
_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True, eq=False)
class Portfolio:
    """`seen` pays level benefits to 62 on every contract. The other frames follow `contracts`.

    A claim's amounts are those of its last payment, and its `death_capital` is blank unless the head has its own.
    """

    seen: Snapshot
    contracts: pd.DataFrame
    claims: pd.DataFrame
    payments: pd.DataFrame
    covers: pd.DataFrame


@lru_cache(maxsize=1)
def demo_portfolio(seed: int, lives: int) -> Portfolio:
    volatility = Volatility(incidence=0.02, recovery=0.01, invalidity=0.05)
    seen = simulate(seed, lives, end=DEMO_AS_OF, volatility=volatility, relapse_mean=0.15).seen()
    rng = np.random.default_rng([seed, 2])
    contracts = draw_contracts(rng, seen.lives["contract_id"])
    terms = terms_on(contracts, seen.claims["contract_id"], seen.claims["occurrence_date"])
    claims, later_annuities = _annuities_past_62(rng, seen, terms)
    terms = terms.set_axis(claims["claim_id"])
    payments = pd.concat([_within_max_days(seen.payments, terms["max_days"]), later_annuities])
    payments = payments.sort_values(["claim_id", "period_start"], ignore_index=True)
    claims, payments = _indexed(claims, payments, terms)
    covers, own_capital = _covers(seen, contracts, seed)
    claims["death_capital"] = claims["insured_id"].map(own_capital)
    return Portfolio(seen, contracts, claims, payments, covers)


def _annuities_past_62(
    rng: np.random.Generator, seen: Snapshot, terms: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The claims, with the annuities that have ended since that age; and the payments made since."""
    claims, laws, today = seen.claims.copy(), seen.insurer.laws, calendar.day_number(seen.as_of)
    rows = np.flatnonzero((claims["exit_reason"] == "invalidity") & claims["invalidity_end_date"].isna())
    birth, passage = (day_numbers(claims[name])[rows] for name in ("birth_date", "exit_date"))
    first = np.maximum(calendar.birthday(birth, laws.end_age), passage + 1)

    end_age = terms["end_age"].fillna(_OLDEST_AGE).to_numpy()[rows]
    birthday = calendar.birthday(birth, end_age.astype(int))
    last = birthday + np.round(365.25 * (end_age % 1)).astype(np.int64) - 1
    age = calendar.exact_age(birth, passage)
    hazard = laws.invalidity_hazard(age, (first - passage) / 365.25)
    stop = first + rng.exponential(365.25 / hazard).astype(np.int64)
    has_ended = (stop < last) & (stop <= today)
    claims.loc[rows[has_ended], "invalidity_end_date"] = calendar.to_dates(stop[has_ended])

    months = by_month(rows, first, np.minimum(last, stop), claims["annual_annuity"].to_numpy() / 365.25)
    paid = np.maximum(months["end"], day_numbers(claims["report_date"])[months["claim"]]) + _PAYMENT_LAG_DAYS
    months, paid = months[paid <= today], paid[paid <= today]
    payments = {
        "claim_id": claims["claim_id"].array.take(months["claim"].to_numpy()),
        "payment_date": calendar.to_dates(paid.to_numpy()),
        "amount": months["amount"].to_numpy(),
        "period_start": calendar.to_dates(months["start"].to_numpy()),
        "period_end": calendar.to_dates(months["end"].to_numpy()),
        "guarantee": "invalidity",
    }
    return claims, pd.DataFrame(payments)


def _within_max_days(payments: pd.DataFrame, max_days: pd.Series) -> pd.DataFrame:
    days = (payments["period_end"] - payments["period_start"]) // _DAY + 1
    so_far = days.groupby(payments["claim_id"]).cumsum()
    beyond = (so_far - payments["claim_id"].map(max_days)).where(payments["guarantee"] == "incapacity")
    unpaid = beyond.fillna(0).clip(0, days).astype(int)
    cut = payments.assign(
        amount=payments["amount"] * (1 - unpaid / days), period_end=payments["period_end"] - unpaid * _DAY
    )
    return cut[unpaid < days]


def _indexed(
    claims: pd.DataFrame, payments: pd.DataFrame, terms: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Benefits rise on each 1 January after the occurrence."""
    own = terms.loc[payments["claim_id"], ["day", "indexation"]].set_axis(payments.index)
    level = (1 + own["indexation"].fillna(0)) ** (payments["period_start"].dt.year - own["day"].dt.year)
    latest = claims["claim_id"].map(level.groupby(payments["claim_id"]).last()).fillna(1)
    amounts = {name: (claims[name] * latest).round(2) for name in ("daily_benefit", "annual_annuity")}
    return claims.assign(**amounts), payments.assign(amount=(payments["amount"] * level).round(2))


def _covers(seen: Snapshot, contracts: pd.DataFrame, seed: int) -> tuple[pd.DataFrame, pd.Series]:
    """Next year's covers on today's terms; and the capital of each head that has its own, in force or not."""
    heads, held = seen.lives.set_index("insured_id"), seen.insurer.covers
    is_gone = pd.Index(held["insured_id"].unique()).get_indexer(heads.index) < 0
    gone = seen.lives.loc[is_gone, ["insured_id", "daily_benefit"]].assign(guarantee="incapacity")
    everyone = with_death_covers(pd.concat([held, gone], ignore_index=True), seed)
    own_capital = everyone[everyone["guarantee"] == "death"].set_index("insured_id")["death_capital"]

    terms = terms_on(contracts, held["insured_id"].map(heads["contract_id"]), pd.Timestamp(seen.as_of))
    covers = held.assign(
        max_days=held["max_days"].clip(upper=terms["max_days"]),
        end_age=terms["end_age"].fillna(held["end_age"]).where(held["guarantee"] == "invalidity"),
    )
    capital = held["insured_id"].map(own_capital).fillna(terms["death_capital"])
    deaths = held[["insured_id"]].assign(guarantee="death", death_capital=capital)[capital > 0]
    covers = pd.concat([covers, deaths.drop_duplicates("insured_id")])
    return covers.sort_index(kind="stable").reset_index(drop=True), own_capital
