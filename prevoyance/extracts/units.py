"""Amounts that look to be in another unit than the one that they are mapped to, source by source."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from prevoyance.base.database import Connection
from prevoyance.base.text import Language, Text, format_value
from prevoyance.base.warnings import Notice
from prevoyance.extracts.loader import Loaded
from prevoyance.extracts.mapping import MappedColumn
from prevoyance.extracts.outputs import EXTRACT_LABELS
from prevoyance.extracts.plan import Plan, SourcePlan
from prevoyance.extracts.staging import LINES
from prevoyance.extracts.unit_evidence import Medians, likeliest
from prevoyance.extracts.words import quoted
from prevoyance.sql import statement

_STORED = ("daily_benefit", "annual_annuity")
_FEWEST_IN_A_FILE = 30
"""A file of a source that looks right as a whole is judged alone if it has this many amounts."""
_DIVISORS = {"cents": 100, "weekly": 7}
_LOOKS = {
    "daily_benefit": Text("a daily amount", "un montant journalier"),
    "weekly": Text("a weekly amount", "un montant hebdomadaire"),
    "monthly_benefit": Text("a monthly amount", "un montant mensuel"),
    "monthly_annuity": Text("a monthly amount", "un montant mensuel"),
    "quarterly_annuity": Text("a quarterly amount", "un montant trimestriel"),
    "annual_benefit": Text("a yearly amount", "un montant annuel"),
    "annual_annuity": Text("a yearly amount", "un montant annuel"),
    "cents": Text("cents", "des centimes"),
}
_FOUND = {
    "benefit": Text("the median benefit is {} a day", "l'indemnité médiane est de {} par jour"),
    "annuity": Text("the median annuity is {} a year", "la rente médiane est de {} par an"),
    "benefit_to_annuity": Text(
        "a year of benefit is {} times the annuity", "un an d'indemnité vaut {} fois la rente"
    ),
    "benefit_to_paid": Text(
        "the benefit is {} times what is paid for a day", "l'indemnité vaut {} fois le montant réglé par jour"
    ),
    "annuity_to_paid": Text(
        "the annuity is {} times what is paid for a year", "la rente vaut {} fois le montant réglé par an"
    ),
}


@dataclass(frozen=True)
class UnitDoubt:
    """`name` is the entry of `confirmed_units` that lets a closing pass."""

    name: str
    finding: Text

    def notice(self, confirmed: Collection[str]) -> Notice:
        if self.name in confirmed:
            return Notice(
                "unit_confirmed",
                f"{self.finding.en} The closing file confirms it as it stands.",
                f"{self.finding.fr} Le fichier d'arrêté le confirme en l'état.",
            )
        key = f'`confirmed_units = ["{self.name}"]`'
        return Notice(
            "unit_in_doubt",
            f"{self.finding.en} If it is right as it stands, a closing needs {key} under [validation].",
            f"{self.finding.fr} S'il est juste en l'état, une clôture exige {key} sous [validation].",
        )


@dataclass(frozen=True)
class _Amount:
    """A source's column of amounts, with the factor by which each other reading would change what is stored."""

    extract: str
    source: SourcePlan
    column: MappedColumn
    readings: dict[str, float]

    @property
    def name(self) -> str:
        return f"{self.source.section.removeprefix('extracts.')}.{self.column.name}"


def unit_doubts(connection: Connection, loads: Mapping[str, Loaded]) -> list[UnitDoubt]:
    """One doubt a column at most. It reads the core tables, in which a claim's rows are merged."""
    doubts: dict[str, UnitDoubt] = {}
    for name in ("claims", "covers", "care_lives"):
        if name in loads and set(_STORED) & set(loads[name].plan.names):
            for doubt in _of_extract(connection, loads[name], loads.get("payments")):
                doubts.setdefault(doubt.name, doubt)
    return list(doubts.values())


def _of_extract(connection: Connection, load: Loaded, payments: Loaded | None) -> Iterator[UnitDoubt]:
    plan, file_names, in_doubt = load.plan, list(load.files), set()
    for source, file, payment_source, count, *values in _medians(connection, plan, payments):
        medians = Medians(*values)
        if source in in_doubt or not medians.oddities() or (file is not None and count < _FEWEST_IN_A_FILE):
            continue
        in_doubt.add(source)
        amounts = [_amount(plan, plan.files[source].source, stored) for stored in _STORED]
        if payments is None or payment_source is None:
            amounts.append(None)
        else:
            amounts.append(_amount(payments.plan, payments.plan.files[payment_source].source, "amount"))
        readings = likeliest(medians, *(amount.readings if amount else {} for amount in amounts))
        blamed: list[tuple[_Amount | None, str | None]]
        if readings is None:
            suspects = [any(word in name for name in medians.oddities()) for word in ("benefit", "annuity")]
            blamed = [(amount, None) for amount, is_one in zip(amounts, suspects, strict=False) if is_one]
        else:
            blamed = [(amount, reading) for amount, reading in zip(amounts, readings, strict=True) if reading]
        for amount, reading in blamed:
            assert amount is not None
            place = file_names[file] if file is not None and amount.extract != "payments" else None
            yield UnitDoubt(amount.name, _finding(amount, reading, medians, place))


def _medians(connection: Connection, plan: Plan, payments: Loaded | None) -> list[tuple[Any, ...]]:
    """A source is known by the number of its first file."""
    name = plan.extract.name
    files = {"lines": LINES, "sources": plan.source_numbers}
    if name == "claims":
        connection.execute(
            f"create or replace temp table unit_claims as\n{statement('rules/units_sample')}", files
        )
        paid = "select null::varchar as claim_id, 0 as source, null::date as payment_date, 0.0 as amount, "
        paid += "null::date as period_start, null::date as period_end, null::varchar as guarantee limit 0"
        if payments is not None:
            paid = f"select *, {payments.plan.source_numbers}[(row_id // {LINES} + 1)::integer] as source from payments"
        connection.execute(f"create or replace temp view unit_payments as {paid}")
    amounts = statement(f"rules/units_{name}").replace("$lines", str(LINES))  # a view takes no parameter
    connection.execute(f"create or replace temp view unit_amounts as\n{amounts}")
    daily, annuity = ([_default(plan, file.source, stored) for file in plan.files] for stored in _STORED)
    return connection.execute(
        statement("rules/units_medians"),
        files | {"daily_defaults": daily, "annuity_defaults": annuity},
    ).fetchall()


def _factors(plan: Plan, stored: str) -> dict[str, float]:
    return {stored: 1.0} | {
        unit.field.name: unit.factor for unit in plan.extract.units if unit.stored == stored
    }


def _column(plan: Plan, source: SourcePlan, stored: str) -> MappedColumn | None:
    factors = _factors(plan, stored)
    return next(
        (column for column in source.columns if column.name in factors and not column.is_feature), None
    )


def _default(plan: Plan, source: SourcePlan, stored: str) -> float:
    """As it is stored; 0 if there is none."""
    column = _column(plan, source, stored)
    return float(column.default or 0) * _factors(plan, stored)[column.name] if column else 0.0


def _amount(plan: Plan, source: SourcePlan, stored: str) -> _Amount | None:
    if (column := _column(plan, source, stored)) is None:
        return None
    factors = _factors(plan, stored)
    readings = {
        name: factor / factors[column.name] for name, factor in factors.items() if name != column.name
    }
    readings["cents"] = 1 / _DIVISORS["cents"]
    if column.name == "daily_benefit":
        readings["weekly"] = 1 / _DIVISORS["weekly"]
    return _Amount(plan.extract.name, source, column, readings)


def _finding(amount: _Amount, reading: str | None, medians: Medians, file: str | None) -> Text:
    name, header = amount.column.name, amount.column.headers[0]
    number = amount.source.section.partition(".sources.")[2]
    part = f", source {number}" * bool(number) + f", {file}" * bool(file)
    column = f"`{name}`" if header == name or amount.column.is_derived else f"`{name}` ({quoted(header)})"
    en = f"`{amount.extract}`{part}: {column} "
    fr = f"Extraction {EXTRACT_LABELS[amount.extract].fr}{part} : {column} "
    if reading is None:
        return Text(
            f"{en}may be in a wrong unit or currency: {_evidence(medians, 'en')}. Check the column.",
            f"{fr}n'a peut-être pas la bonne unité ou devise : {_evidence(medians, 'fr')}. Vérifiez la colonne.",
        )
    if reading not in _DIVISORS:
        remedy = Text(f"map it as `{reading}`", f"déclarez-le comme `{reading}`")
    elif amount.column.is_derived:
        remedy = Text(
            f"divide its `derive` by {_DIVISORS[reading]}", f"divisez son `derive` par {_DIVISORS[reading]}"
        )
    else:
        derive = f"""`derive.{name} = 'number("{header}") / {_DIVISORS[reading]}'`"""
        remedy = Text(f"replace its mapping by {derive}", f"remplacez sa déclaration par {derive}")
    return Text(
        f"{en}looks like {_LOOKS[reading].en}: {_evidence(medians, 'en')}. If so, "
        f"{'give this file a source of its own, and ' * bool(file)}{remedy.en}.",
        f"{fr}semble être {_LOOKS[reading].fr} : {_evidence(medians, 'fr')}. Dans ce cas, "
        f"{'donnez sa propre source à ce fichier, et ' * bool(file)}{remedy.fr}.",
    )


def _evidence(medians: Medians, language: Language) -> str:
    """The levels, then the ratios that are out of bounds."""
    odd = medians.oddities()
    return ", ".join(
        words.say(language).format(format_value(value, "number" if "_to_" in name else "amount", language))
        for name, words in _FOUND.items()
        if (value := getattr(medians, name)) and (name in odd or "_to_" not in name)
    )
