"""An extract's settings, checked against our columns."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from math import inf
from typing import Any

import pyarrow as pa

from prevoyance.base.errors import SettingsError
from prevoyance.base.extract_settings import ExtractSettings, SourceSettings
from prevoyance.base.text import suggestion
from prevoyance.extracts.columns import date_reader, number_reader, text_reader
from prevoyance.extracts.dates import DateFormat
from prevoyance.extracts.schema import Extract, Field
from prevoyance.extracts.words import code_key, quoted

# Columns that the load adds, and that a feature may not replace.
_OURS = {"row_id", "fingerprint"}
_ADDED = {"claims": {"age", "deductible_days", "duration_days", "spell_count"}}


@dataclass(frozen=True)
class MappedColumn:
    """A column that a source gives: where it comes from, and what its codes and blanks become."""

    field: Field
    headers: tuple[str, ...]
    codes: Mapping[str, str]
    default: Any
    is_required: bool
    is_feature: bool
    is_derived: bool = False

    @property
    def name(self) -> str:
        return self.field.name

    @property
    def label(self) -> str:
        header = " + ".join(self.headers)
        return self.name if header == self.name else f"{self.name} ({header})"

    @property
    def staged_name(self) -> str:
        """Its name while rules run, where a feature called `rank` or `detail` must not meet their own."""
        return f"feature {self.name}" if self.is_feature else self.name


def known_fields(extract: Extract, settings: ExtractSettings, numeric: list[str]) -> dict[str, Field]:
    """The columns that may be stored: ours, then the features."""
    section = f"extracts.{extract.name}"
    fields = {field.name: field for field in extract.fields}
    taken = {name.lower() for name in (*fields, *_OURS, *_ADDED.get(extract.name, ()))}
    for name in dict.fromkeys([*settings.all_features, *numeric]):
        if name in extract.names:
            continue
        if name.lower() in taken or not name.strip():
            raise SettingsError(
                f"{section}.features: {quoted(name)} is already the name of a column of `{extract.name}`. "
                f'To keep theirs, list it as "their_{name.lower()}" and add '
                f'their_{name.lower()} = "{name}" to [{section}.columns].'
            )
        taken.add(name.lower())
        fields[name] = (
            Field(name, "number", "never") if name in numeric else Field(name, "feature", "allowed")
        )
    for section, source in sections(extract.name, settings):
        by_column = source.date_format if isinstance(source.date_format, dict) else {}
        for key, names in (
            ("columns", source.columns),
            ("derive", source.derive),
            ("values", source.values),
            ("defaults", source.defaults),
            ("date_format", by_column),
        ):
            known = [*fields, *(field.name for field in extract.stand_ins)]
            for name in (name for name in names if name not in known):
                # Counts and amounts of `health` are named by a study that this run may leave out.
                if extract.name == "health" and not _resembles(name, extract):
                    fields[name] = Field(name, "feature", "allowed")
                    continue
                is_reversed = key == "columns" and str(source.columns[name]) in known
                remedy = "Write our name = their header." if is_reversed else suggestion(name, known)
                raise SettingsError(f"{section}.{key}: unknown column `{name}`. {remedy}")
    return fields


def sections(name: str, settings: ExtractSettings) -> list[tuple[str, SourceSettings]]:
    """Each source, under the name by which messages call it."""
    if not settings.sources:
        return [(f"extracts.{name}", settings)]
    return [
        (f"extracts.{name}.sources.{number}", one) for number, one in enumerate(settings.each_source(), 1)
    ]


def toml_table(section: str, key: str = "") -> str:
    """Where to write a key, as the closing file spells it."""
    table, _, number = section.partition(".sources.")
    if not number:
        return f"[{table}.{key}]" if key else f"[{table}]"
    return f"`{key}` in " * bool(key) + f"source {number} of [[{table}.sources]]"


def _resembles(name: str, extract: Extract) -> bool:
    return bool(get_close_matches(name.lower(), extract.names, cutoff=0.75))


def mapped(
    field: Field, section: str, settings: SourceSettings, as_of: date, *, is_needed: bool, is_feature: bool
) -> MappedColumn:
    given = settings.columns.get(field.name, field.name)
    headers = (given,) if isinstance(given, str) else tuple(given)
    if not headers or (len(headers) > 1 and field.kind != "id"):
        raise SettingsError(f"{section}.columns.{field.name}: give one header; only an id takes a list.")
    codes: dict[str, str] = {}
    for theirs, ours in settings.values.get(field.name, {}).items():
        _constant(field, ours, as_of, f"{section}.values.{field.name}")
        if codes.setdefault(code_key(theirs), str(ours)) != str(ours):
            raise SettingsError(
                f"{section}.values.{field.name}: {quoted(theirs)} is given two meanings. "
                "Case, accents and spaces do not tell codes apart."
            )
    default = settings.defaults.get(field.name)
    if default is not None:
        default = _constant(field, default, as_of, f"{section}.defaults.{field.name}")
    is_required = field.blank == "never" or (field.blank == "unless_needed" and is_needed)
    return MappedColumn(
        field, headers, codes, default, is_required, is_feature, field.name in settings.derive
    )


def _constant(field: Field, given: Any, as_of: date, key: str) -> Any:
    """A value of the closing file, read as a cell of that column would be."""
    text = str(given)
    if field.kind == "date":
        read = date_reader(DateFormat(as_of), {})
    elif field.kind in ("number", "integer"):
        read = number_reader(field, "," if "," in text else ".", {})
    else:
        read = text_reader(field, {})
    cells = read(pa.array([text]))
    if cells.is_unreadable[0]:
        remedy = suggestion(text, list(field.codes)) if field.codes else f"Give a {field.kind}."
        raise SettingsError(f"{key}: {quoted(text)} is not a value of `{field.name}`. {remedy}")
    value = cells.values[0].as_py()
    if field.bounds and value is not None and not field.bounds[0] <= value <= field.bounds[1]:
        raise SettingsError(f"{key}: {out_of_bounds(field, value)}")
    return value


def out_of_bounds(field: Field, value: float) -> str:
    """The end of the message for a value outside the field's bounds."""
    assert field.bounds is not None
    low, high = field.bounds
    if high == inf:
        return f"{value:.15g} is negative, which `{field.name}` cannot be."
    fault = f"{value:.15g} is outside {low:g} to {high:g}, the bounds of `{field.name}`."
    if field.fraction:
        percent = value if low <= value / 100 <= high else 30 if high == 1 else 2
        return f"{fault} It is a fraction: write {percent / 100:g} for {percent:g}%."
    return f"{fault} Leave it blank where there is none."


def is_stated(settings: SourceSettings, name: str) -> bool:
    """Whether the closing file says anything of this column of ours."""
    return name in {*settings.columns, *settings.derive, *settings.values, *settings.defaults}
