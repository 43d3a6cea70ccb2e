"""The demo's work-stoppage files, as a French insurer writes them, and its `[experience]` section."""

from pathlib import Path

import numpy as np
import pandas as pd

from prevoyance.synthetic.demo import tables
from prevoyance.synthetic.demo.contracts import CONTRACTS, as_written, exposure_by_contract
from prevoyance.synthetic.demo.portfolio import LIVES, Portfolio, demo_portfolio
from prevoyance.synthetic.demo.survivors import ANNUITIES, draw_annuities
from prevoyance.synthetic.files import FrenchExtract

_CODES = {
    "sex": {"M": "H", "F": "F"},
    "job": {"employee": "Salarié", "paramedic": "Paramédical", "doctor": "Médecin"},
    "cause": {"illness": "Maladie", "accident": "Accident", "pregnancy": "Grossesse"},
    "exit_reason": {"open": "En cours", "recovered": "Reprise", "invalidity": "Invalidité", "death": "Décès"},
    "guarantee": {"incapacity": "IJ", "invalidity": "Rente"},
}
_PERSON = {"insured_id": "N° assuré", "birth_date": "Date de naissance", "sex": "Sexe", "job": "CSP"}
_BENEFITS = {"daily_benefit": "Indemnité journalière", "annual_annuity": "Rente annuelle"}
_CLAIMS = FrenchExtract(
    "claims",
    "sinistres",
    "Work stoppages, one row per spell: a relapse is a further row of the same claim.",
    {
        "claim_id": "N° sinistre",
        "contract_id": "N° contrat",
        **_PERSON,
        "cause": "Cause",
        "occurrence_date": "Date de survenance",
        "report_date": "Date de déclaration",
        "benefit_start_date": "Début d'indemnisation",
        "spell_start_date": "Début de période",
        "exit_date": "Date de sortie",
        "exit_reason": "Motif de sortie",
        "invalidity_end_date": "Fin de rente",
        **_BENEFITS,
        "death_capital": "Capital décès",
    },
    _CODES,
    features=("job",),
)
_PAYMENTS = FrenchExtract(
    "payments",
    "reglements",
    "Monthly payments of daily benefits (IJ) and annuities, at 100%.",
    {
        "claim_id": "N° sinistre",
        "payment_date": "Date de règlement",
        "amount": "Montant",
        "period_start": "Début de période",
        "period_end": "Fin de période",
        "guarantee": "Garantie",
    },
    _CODES,
)
_LIVES = FrenchExtract(
    "lives",
    "assures",
    "Everyone covered since 2016, claim or not.",
    {**_PERSON, "start_date": "Date d'affiliation", "end_date": "Date de radiation"},
    _CODES,
    features=("job",),
)
_COVERS = FrenchExtract(
    "covers",
    "garanties",
    "The guarantees held next year; some heads hold several.",
    {
        "insured_id": "N° assuré",
        "guarantee": "Garantie",
        "deductible_days": "Franchise",
        "max_days": "Durée maximale",
        **_BENEFITS,
        "end_age": "Âge limite",
        "death_capital": "Capital décès",
    },
    {"guarantee": {**_CODES["guarantee"], "death": "Décès"}},
)
_EXPOSURE = FrenchExtract(
    "exposure",
    "cotisations",
    "By contract and year: life-years, premiums at 100%, and the expected cost of incapacity.",
    {
        "contract_id": "N° contrat",
        "origin": "Exercice",
        "exposure": "Effectif moyen",
        "premium": "Cotisations acquises",
        "prior_ultimate": "Charge a priori",
    },
)
_BOOKED_FROM = (_CLAIMS, _PAYMENTS, CONTRACTS, ANNUITIES, _EXPOSURE)

BOOKED_INPUTS = "\n".join([*(extract.section() for extract in _BOOKED_FROM), tables.SECTION])
"""The sections of the extracts and tables that the booked reserves need."""
_STUDY = """\
# Staying and passage tables from the insurer's own claims.
[experience]
window_start = 2016-01-01
segments = ["sex", "CSP"]
"""


def write(folder: Path, seed: int, lives: int = LIVES) -> str:
    """Write the extracts and tables; return their sections of the closing file, and `[experience]`."""
    portfolio, rng = demo_portfolio(seed, lives), np.random.default_rng(seed)
    seen, whole = portfolio.seen, dict.fromkeys(("deductible_days", "max_days", "end_age"), "Int64")
    _CLAIMS.write(_soil_claims(rng, _CLAIMS.in_french(_spell_rows(portfolio))), folder)
    _PAYMENTS.write(_soil_payments(rng, _PAYMENTS.in_french(portfolio.payments)), folder)
    _LIVES.write(_repeat_some(rng, _LIVES.in_french(seen.lives)), folder)
    _COVERS.write(_COVERS.in_french(portfolio.covers).astype(whole), folder)
    _EXPOSURE.write(exposure_by_contract(seen, portfolio.contracts), folder)
    CONTRACTS.write(as_written(portfolio.contracts), folder)
    ANNUITIES.write(ANNUITIES.in_french(draw_annuities(rng, portfolio)), folder)
    tables.write_tables(folder, seen.insurer.laws)
    extracts = [extract.section() for extract in (*_BOOKED_FROM, _LIVES, _COVERS)]
    return "\n".join([*extracts, tables.SECTION, _STUDY])


def _spell_rows(portfolio: Portfolio) -> pd.DataFrame:
    """One row per spell. An open one shows its last paid day, or nothing before its first payment."""
    seen = portfolio.seen
    rows = seen.spells.merge(portfolio.claims, on="claim_id").rename(
        columns={"start_date": "spell_start_date"}
    )
    is_last = rows["spell"] == rows["spell_count"]
    paid = seen.payments.groupby("claim_id")["period_end"].max().reindex(rows["claim_id"])
    last_paid = paid.set_axis(rows.index)
    return rows.assign(
        exit_date=rows["end_date"].mask(
            rows["is_open"], last_paid.where(last_paid >= rows["spell_start_date"])
        ),
        exit_reason=rows["exit_reason"].where(is_last, "recovered"),
        invalidity_end_date=rows["invalidity_end_date"].where(is_last),
    )


def _soil_claims(rng: np.random.Generator, rows: pd.DataFrame) -> pd.DataFrame:
    """Keying errors on about one claim in a thousand, blanks and untidy codes that can be repaired.

    None of these claims is open at a year end, so that no closing lacks a reserve.
    """
    is_within_a_year = rows["exit_date"].dt.year == rows["occurrence_date"].dt.year
    simple = rows.index[(rows["spell_count"] == 1) & (rows["exit_reason"] == "Reprise") & is_within_a_year]
    no_birth, swapped, child, no_start, untidy = np.split(rng.permutation(simple)[:200], [12, 27, 35, 75])
    rows = rows.copy()
    rows.loc[no_birth, "birth_date"] = pd.NaT
    rows.loc[swapped, "exit_date"] = rows.loc[swapped, "occurrence_date"] - pd.Timedelta(days=30)
    rows.loc[child, "birth_date"] = rows.loc[child, "occurrence_date"]
    rows.loc[no_start, "benefit_start_date"] = pd.NaT
    rows.loc[untidy, "exit_reason"] = "REPRISE "
    return _repeat_some(rng, rows)


def _soil_payments(rng: np.random.Generator, payments: pd.DataFrame) -> pd.DataFrame:
    """A few payments on claims that the claims file does not hold."""
    orphans = payments.take(rng.choice(len(payments), 20, replace=False))
    orphans = orphans.assign(claim_id=orphans["claim_id"].str.replace("S0", "S9"))
    return _repeat_some(rng, pd.concat([payments, orphans]).sort_values("payment_date", kind="stable"))


def _repeat_some(rng: np.random.Generator, frame: pd.DataFrame) -> pd.DataFrame:
    """One row in 500 is sent twice."""
    return frame.take(np.repeat(np.arange(len(frame)), 1 + (rng.random(len(frame)) < 0.002)))
