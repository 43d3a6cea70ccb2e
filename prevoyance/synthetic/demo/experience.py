"""The demo's work-stoppage files, as a French insurer writes them, and its reference tables."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from prevoyance.synthetic import mortality
from prevoyance.synthetic.demo.reinsurance import with_death_covers
from prevoyance.synthetic.files import DEMO_AS_OF, write_french_csv
from prevoyance.synthetic.stoppages.insurer import Insurer, Snapshot, StoppageLaws, Volatility, simulate

_CODES = {
    "sex": {"M": "H", "F": "F"},
    "job": {"employee": "Salarié", "paramedic": "Paramédical", "doctor": "Médecin"},
    "cause": {"illness": "Maladie", "accident": "Accident", "pregnancy": "Grossesse"},
    "exit_reason": {"open": "En cours", "recovered": "Reprise", "invalidity": "Invalidité", "death": "Décès"},
    "guarantee": {"incapacity": "IJ", "invalidity": "Rente"},
}
_COVER_CODES = {"guarantee": {**_CODES["guarantee"], "death": "Décès"}}
_FEATURE = "job"
_PERSON = {"insured_id": "N° assuré", "birth_date": "Date de naissance", "sex": "Sexe", _FEATURE: "CSP"}
_BENEFITS = {"daily_benefit": "Indemnité journalière", "annual_annuity": "Rente annuelle"}
_FILES = {
    "claims": (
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
        },
    ),
    "payments": (
        "reglements",
        "Monthly payments of daily benefits (IJ) and annuities.",
        {
            "claim_id": "N° sinistre",
            "payment_date": "Date de règlement",
            "amount": "Montant",
            "period_start": "Début de période",
            "period_end": "Fin de période",
            "guarantee": "Garantie",
        },
    ),
    "lives": (
        "assures",
        "Everyone covered since 2016, claim or not.",
        {**_PERSON, "start_date": "Date d'affiliation", "end_date": "Date de radiation"},
    ),
    "covers": (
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
    ),
    "exposure": (
        "cotisations",
        "By year: life-years, premiums of both guarantees, and the expected cost of incapacity.",
        {
            "origin": "Exercice",
            "exposure": "Effectif moyen",
            "premium": "Cotisations acquises",
            "prior_ultimate": "Charge a priori",
        },
    ),
}

_TABLES_AND_STUDY = """\
# Illustrative tables, made from the synthetic insurer's own laws with a margin of prudence.
# Put your BCAC tables, mortality tables and EIOPA curve in their place.
[tables]
incapacity = "tables/maintien_incapacite.csv"
passage = "tables/passage_invalidite.csv"
invalidity = "tables/maintien_invalidite.csv"
mortality_male = "tables/mortalite_hommes.csv"
mortality_female = "tables/mortalite_femmes.csv"
curve = "tables/courbe_taux.csv"

# Staying and passage tables from the insurer's own claims.
[experience]
window_start = 2016-01-01
segments = ["sex", "CSP"]
"""


@lru_cache(maxsize=1)
def demo_insurer(seed: int) -> Insurer:
    """The insurer behind the demo's files, future included: about 35,000 claims in ten years."""
    volatility = Volatility(incidence=0.02, recovery=0.01, invalidity=0.05)
    return simulate(seed, 48_000, end=DEMO_AS_OF, volatility=volatility, relapse_mean=0.15)


def write(folder: Path, seed: int) -> str:
    """Write the extracts and tables; return their sections of the closing file, and `[experience]`."""
    seen, rng = demo_insurer(seed).seen(), np.random.default_rng(seed)
    frames = {
        "claims": _soil_claims(rng, _in_french(_spell_rows(seen))),
        "payments": _soil_payments(rng, _in_french(seen.payments)),
        "lives": _repeat_some(rng, _in_french(seen.lives)),
        "covers": _in_french(with_death_covers(seen.insurer.covers, seed), _COVER_CODES).astype(
            dict.fromkeys(("deductible_days", "max_days", "end_age"), "Int64")
        ),
        "exposure": seen.exposure,
    }
    for extract, (name, _, headers) in _FILES.items():
        write_french_csv(frames[extract][list(headers)].rename(columns=headers), folder / f"data/{name}.csv")
    for name, table in reference_tables(seen.insurer.laws).items():
        write_french_csv(table, folder / f"tables/{name}.csv")
    return "\n".join([*map(_section, _FILES), _TABLES_AND_STUDY])


def reference_tables(laws: StoppageLaws) -> dict[str, pd.DataFrame]:
    """Illustrative tables in their published layouts: stoppages 5% longer, annuities ending 15% slower."""
    prudent = replace(laws, log_scale=laws.log_scale + 0.05, invalidity_exit_level=0.85)
    maturity = np.arange(1, 121)
    rate = 0.032 - 0.012 * -np.expm1(-maturity / 5) / (maturity / 5)
    return {
        "maintien_incapacite": _wide(prudent.incapacity_table(), "Mois"),
        "passage_invalidite": _wide(prudent.passage_table(), "Mois"),
        "maintien_invalidite": _wide(prudent.invalidity_table(), "Année"),
        "mortalite_hommes": mortality.MALE.table().astype(int).rename(columns={"age": "Âge"}),
        "mortalite_femmes": mortality.FEMALE.table().astype(int).rename(columns={"age": "Âge"}),
        "courbe_taux": pd.DataFrame({"Maturité": maturity, "Taux": rate.round(5)}),
    }


def _wide(table: pd.DataFrame, unit: str) -> pd.DataFrame:
    grid = table.pivot(index="age", columns="duration", values="value").round(2)
    return grid.add_prefix(f"{unit} ").rename_axis(index="Âge", columns=None).reset_index()


def _spell_rows(seen: Snapshot) -> pd.DataFrame:
    """One row per spell. An open one shows its last paid day, or nothing before its first payment."""
    rows = seen.spells.merge(seen.claims, on="claim_id").rename(columns={"start_date": "spell_start_date"})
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


def _in_french(frame: pd.DataFrame, french: dict[str, dict[str, str]] = _CODES) -> pd.DataFrame:
    return frame.assign(**{name: frame[name].map(codes) for name, codes in french.items() if name in frame})


def _soil_claims(rng: np.random.Generator, rows: pd.DataFrame) -> pd.DataFrame:
    """Keying errors on about one claim in a thousand, blanks and untidy codes that can be repaired."""
    simple = rows.index[(rows["spell_count"] == 1) & (rows["exit_reason"] == "Reprise")]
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


def _section(extract: str) -> str:
    name, comment, headers = _FILES[extract]
    lines = [f"# {comment}", f"[extracts.{extract}]", f'path = "data/{name}.csv"']
    if _FEATURE in headers:
        lines.append(f'features = ["{headers[_FEATURE]}"]')
    columns = [column for column in headers if column != _FEATURE]
    french = _COVER_CODES if extract == "covers" else _CODES
    for column in columns:
        if column in french:
            codes = ", ".join(f'"{theirs}" = "{ours}"' for ours, theirs in french[column].items())
            lines.append(f"values.{column} = {{ {codes} }}")
    lines += ["", f"[extracts.{extract}.columns]", *(f'{column} = "{headers[column]}"' for column in columns)]
    return "\n".join(lines) + "\n"
