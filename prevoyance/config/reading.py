"""Reading the closing file: one TOML file that says what to read and which studies to run."""

import re
import tomllib
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import Field, ValidationError

from prevoyance.base.adjustments import Adjustment
from prevoyance.base.closing import Closing, ScheduleSettings
from prevoyance.base.errors import SettingsError
from prevoyance.base.extract_settings import ExtractSettings
from prevoyance.base.input_settings import TablesSettings, ValidationSettings
from prevoyance.base.settings import InputPath, Settings
from prevoyance.base.text import suggestion
from prevoyance.extracts.schema import EXTRACTS
from prevoyance.studies import STUDIES

Section = TypeVar("Section", bound=Settings)


class GeneralSettings(Settings):
    """Everything but the studies' sections."""

    as_of: date = Field(description="Valuation date. `--as-of`, `close` and the schedule replace it.")
    seed: int = Field(0, ge=0, description="Seed of every random draw.")
    language: Literal["en", "fr"] = Field("en", description="Language of the report and the workbook.")
    extracts: dict[str, ExtractSettings] = Field(default_factory=dict, description="The files to read.")
    tables: TablesSettings = Field(TablesSettings.model_validate({}), description="Reference tables.")
    validation: ValidationSettings = Field(
        ValidationSettings.model_validate({}), description="Bounds of the row rules and of the gate."
    )
    schedule: ScheduleSettings = Field(ScheduleSettings.model_validate({}), description="The monthly run.")
    adjustments: list[Adjustment] = Field(
        default_factory=list, description="Manual entries, one `[[adjustments]]` each."
    )
    previous_closing: InputPath | None = Field(
        None,
        description="A warehouse. Any run then rolls its reserves forward from the latest earlier closing there; "
        "`close` looks in its own warehouse first.",
    )


def read_closing(path: str | Path, as_of: date | None = None) -> Closing:
    """Read and validate the closing file at `path`. `as_of` replaces the file's own date.

    Returns its settings with every default filled in; no extract is opened. A wrong key raises `SettingsError`.

    >>> read_closing("closing.toml").studies["reserves"].rate  # doctest: +SKIP
    0.015
    """
    path = Path(path).absolute()
    text = _read_text(path)
    try:
        given = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(_syntax_message(path, text, error)) from None
    if as_of is not None:
        given["as_of"] = as_of
    return closing_from(given, path, text)


def closing_from(given: Mapping[str, Any], path: Path, text: str = "", is_stored: bool = False) -> Closing:
    """Validate the contents of the closing file at `path`, or the settings stored with a run."""
    _refuse_unknown(path, given, [*GeneralSettings.model_fields, *STUDIES], "key or section")
    if isinstance(given.get("extracts"), dict):
        _refuse_unknown(path, given["extracts"], list(EXTRACTS), "extract")
    if isinstance(given.get("as_of"), int | float):
        raise SettingsError(f"{path.name}: as_of: write the date as 2025-12-31, not {given['as_of']}.")
    dated = {key: value for key, value in given.items() if key == "as_of"}
    as_of = _validate(GeneralSettings, dated, path, (), {}).as_of
    context = {"folder": path.parent, "as_of": as_of, "is_stored": is_stored}
    rest = {key: value for key, value in given.items() if key not in STUDIES}
    general = _validate(GeneralSettings, rest, path, (), context)
    studies = {
        name: _validate(study.declarations().settings, given[name], path, (name,), context)
        for name, study in STUDIES.items()
        if name in given
    }
    if "reserves" not in studies and any(adjustment.claim_id for adjustment in general.adjustments):
        raise SettingsError(f"{path.name}: an adjustment with a `claim_id` needs a [reserves] section.")
    return Closing(path=path, text=text, studies=studies, **dict(general))


def _read_text(path: Path) -> str:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise SettingsError(
            f"Cannot read the closing file {path}: {error.strerror}. `prevoyance init` writes a first one."
        ) from None
    try:
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        if not content.decode(errors="ignore").isascii():
            line = content[: error.start].count(b"\n") + 1
            raise SettingsError(
                f"{path.name} mixes two encodings, at line {line}. Retype that line and save the file as UTF-8."
            ) from None
        text = content.decode("cp1252", errors="replace")  # Notepad's "ANSI"
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _syntax_message(path: Path, text: str, error: tomllib.TOMLDecodeError) -> str:
    place = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1 if place else -1].strip()
    message = f"{path.name} is not valid TOML: {error}: {line}"
    if "\\" in line and '"' in line:
        fixed = line.replace('"', "'")
        return f"{message}\nWrite a Windows path in single quotes: {fixed}"
    if re.search("[\u00a0\u202f«»“”‘’]", line):
        return f"{message}\nThe line holds a no-break space or a curly quote, as pasted from Word. Retype it."
    if re.search(r"=\s*\d{1,2}/\d{1,2}/\d+", line):
        return f"{message}\nWrite dates as 2025-12-31."
    if re.search(r"=\s*-?\d+(,\d|[\d.]*\s*%)", line):
        return f"{message}\nWrite numbers with a decimal point and no % sign: 0.005 for 0,5 %."
    return message


def _refuse_unknown(path: Path, given: Mapping[str, Any], known: list[str], what: str) -> None:
    for key in given:
        if key not in known:
            raise SettingsError(f"{path.name}: unknown {what} `{key}`. {suggestion(key, known)}")


def _validate(
    model: type[Section], given: Any, path: Path, section: tuple[str, ...], context: dict[str, Any]
) -> Section:
    try:
        return model.model_validate(given, context=context)
    except ValidationError as error:
        # Our own validators say more than the type errors of a union's other branches.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "value_error")
    steps = [str(step + 1) if isinstance(step, int) else step for step in (*section, *fault["loc"])]
    key = ".".join(step for step in steps if "[" not in step)
    if fault["type"] == "value_error":
        problem = fault["msg"].removeprefix("Value error, ")
    elif fault["type"] == "missing":
        problem = "this key is required."
    elif fault["type"].startswith("date_"):
        problem = f"write the date as 2025-12-31, not {fault['input']!r}."
    else:
        problem = f"{fault['msg'].removeprefix('Input ')}, not {fault['input']!r}."
    raise SettingsError(f"{path.name}: {key}: {problem}" if key else f"{path.name}: {problem}")
