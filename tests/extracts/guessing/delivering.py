"""One small portfolio, written as administrators would, and what `init` makes of the files."""

import csv
import random
import tomllib
from dataclasses import dataclass
from datetime import date, timedelta

import pytest
from typer.testing import CliRunner

from prevoyance.cli.main import app
from prevoyance.config.reading import read_closing
from prevoyance.extracts.preview import preview_extract

AS_OF, DAY, MONTH = date(2025, 12, 31), timedelta(1), 365.25 / 12


@dataclass(frozen=True)
class Claim:
    """`end` is the last day of incapacity, and `invalid` the first of invalidity."""

    id: str
    birth: date
    start: date
    end: date | None
    reason: str
    daily: float
    annuity: float

    @property
    def invalid(self):
        return self.end + DAY if self.reason == "invalidity" else None

    @property
    def closed(self):
        return None if self.invalid else self.end


def portfolio(seed=1, count=40):
    draw, claims = random.Random(seed), []
    for number in range(count):
        reason = ("open", "recovered", "recovered", "recovered", "invalidity")[number % 5]
        start = AS_OF - DAY * (draw.randrange(10, 600) if reason == "open" else draw.randrange(700, 1500))
        end = None if reason == "open" else start + DAY * draw.randrange(20, 650)
        daily = round(draw.uniform(20, 80), 2)
        birth = date(1968, 1, 1) + DAY * draw.randrange(9000)
        claims.append(Claim(str(1001 + number), birth, start, end, reason, daily, 12 * round(daily * 24)))
    return claims


def table(path, headers, rows, day="%d/%m/%Y", separator=";"):
    def cell(value):
        if isinstance(value, float):
            return f"{value:.2f}".replace(".", "," if separator == ";" else ".")
        return f"{value:{day}}" if isinstance(value, date) else value

    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=separator).writerows([headers.split(";"), *(map(cell, r) for r in rows)])
    return path


def plain_claims(path, claims, headers=None):
    names = {"open": "En cours", "recovered": "Reprise", "invalidity": "Invalidité"}
    rows = [(c.id, c.birth, c.start, c.end, names[c.reason], c.daily, c.annuity) for c in claims]
    usual = "N° sinistre;Naissance;Survenance;Date de sortie;Motif de sortie;IJ;Rente annuelle"
    return table(path, headers or usual, rows)


def reference_tables(folder, names=("incapacite", "passage", "invalidite")):
    ages = range(20, 62)
    laws = (
        [[10000 / (1 + month) for month in range(37)] for _ in ages],
        [[2.0 + month % 3 for month in range(36)] for _ in ages],
        [[10000 * 0.98**year for year in range(63 - age)] + [""] * (age - 20) for age in ages],
    )
    for name, law in zip(names, laws, strict=True):
        headers = ";".join(["Âge", *map(str, range(len(law[0])))])
        table(folder / f"{name}.csv", headers, [[age, *row] for age, row in zip(ages, law, strict=True)])


@dataclass
class Written:
    path: object
    shown: str

    @property
    def toml(self):
        return tomllib.loads(self.path.read_text("utf-8"))

    @property
    def marks(self):
        """By the key that it stands beside, each doubt."""
        lines = (line.partition("# TO CHECK:") for line in self.path.read_text("utf-8").splitlines())
        return {key.split(" = ")[0].strip(): doubt for key, mark, doubt in lines if mark}

    def stored(self, name="claims"):
        closing = read_closing(self.path)
        arguments = name, closing.extracts, closing.validation, closing.as_of, closing.needs()
        with preview_extract(*arguments, as_stored=True) as shown:
            return [dict(zip(shown.header, row, strict=True)) for row in shown.rows]


def init(folder, *more):
    arguments = ["init", folder, *more, "--as-of", AS_OF]
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    return Written(folder / "closing.toml", result.stdout)


def assert_same(written, claims):
    """The stored claims are the portfolio's, whatever their ids."""
    assert "cannot run" not in written.shown, written.shown
    stored = sorted(written.stored(), key=lambda row: (row["birth_date"], row["occurrence_date"]))
    claims = sorted(claims, key=lambda claim: (claim.birth, claim.start))
    names = ("birth_date", "occurrence_date", "exit_date", "exit_reason")
    assert [tuple(row[name] for name in names) for row in stored] == [
        (claim.birth, claim.start, claim.end or AS_OF, claim.reason) for claim in claims
    ]
    assert [row["daily_benefit"] for row in stored] == pytest.approx([c.daily for c in claims], abs=0.005)
    assert [row["annual_annuity"] for row in stored] == pytest.approx([c.annuity for c in claims])
