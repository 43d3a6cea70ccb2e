"""The demo's long-term-care members, as a French insurer writes them, and its pricing laws."""

from pathlib import Path

import numpy as np
import pandas as pd

from prevoyance.care.laws import healthy_frame, in_care_frame
from prevoyance.care.workbook import laws_workbook
from prevoyance.synthetic.care import CareTruth, seen, simulate
from prevoyance.synthetic.files import write_french_csv

MEMBERS = 424_000
PRICING = CareTruth(incidence_level=1.1, healthy_share=0.8, care_level=0.9)
"""The illustrative laws of the tariff: more entries into care, more healthy deaths and longer stays than the truth."""

_HEADERS = {
    "insured_id": "N° adhérent",
    "birth_date": "Date de naissance",
    "sex": "Sexe",
    "start_date": "Date d'adhésion",
    "end_date": "Date de fin",
    "end_reason": "Motif de fin",
    "care_start_date": "Entrée en dépendance",
    "death_date": "Date de décès",
    "annual_premium": "Cotisation annuelle",
    "annual_annuity": "Rente annuelle",
}
_REASONS = {"in_force": "En cours", "lapse": "Résiliation", "death": "Décès"}
BOOKED = """\
# Members of the long-term-care product, one row each. 31/12/9999 stands for "not yet".
[extracts.care_lives]
path = "data/dependance.csv"
values.sex = {{ H = "M" }}
values.end_reason = {{ {reasons} }}

[extracts.care_lives.columns]
{columns}

# Laws by sex, PSC and PRC.
[care]
rate = 0.005
lapse_rate = 0.012
premium_loading = 0.0  # 0.1 if a tenth of each premium goes to commissions and expenses
""".format(
    reasons=", ".join(f'"{theirs}" = "{ours}"' for ours, theirs in _REASONS.items()),
    columns="\n".join(f'{ours} = "{theirs}"' for ours, theirs in _HEADERS.items()),
)
_ANALYSES = """\
second_laws = "tables/lois_dependance_tarif.xlsx"  # the tariff's: the report shows what each law changes
resamples = 40  # 200 by default
"""


def write(folder: Path, seed: int, members: int = MEMBERS) -> str:
    """Write the extract and the second set of laws; return their sections of the closing file."""
    lives = _soil(np.random.default_rng(seed), seen(simulate(seed, members)))
    lives = lives.assign(
        sex=lives["sex"].replace("M", "H"),
        end_reason=lives["end_reason"].map(_REASONS),
        end_date=lives["end_date"].fillna(np.datetime64("9999-12-31")),
        annual_annuity=lives["annual_annuity"].astype(int),
    )
    write_french_csv(lives.rename(columns=_HEADERS), folder / "data/dependance.csv")
    laws = PRICING.laws()
    workbook = laws_workbook(
        healthy_frame(laws.incidence, laws.healthy_death), in_care_frame(laws.care_death)
    )
    (folder / "tables").mkdir(exist_ok=True)
    (folder / "tables/lois_dependance_tarif.xlsx").write_bytes(workbook)
    return BOOKED + _ANALYSES


def _soil(random: np.random.Generator, lives: pd.DataFrame) -> pd.DataFrame:
    """Deaths without their date, care recorded after death, ends keyed before the start."""
    lives = lives.copy()
    dead = lives.index[(lives["end_reason"] == "death") & lives["care_start_date"].isna()]
    undated, late_care = np.array_split(random.permutation(dead)[: len(lives) // 2_000], 2)
    lives.loc[late_care, "care_start_date"] = lives.loc[late_care, "end_date"] + pd.Timedelta(days=20)
    lives.loc[undated, "death_date"] = pd.NaT
    swapped = random.permutation(lives.index[lives["end_reason"] == "lapse"])[: len(lives) // 10_000]
    lives.loc[swapped, "end_date"] = lives.loc[swapped, "start_date"] - pd.Timedelta(days=1)
    return lives
