"""Reference tables as they are published: BCAC grids, mortality tables and yield curves."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.errors import DataError, SettingsError
from prevoyance.base.input_settings import TableFile
from prevoyance.extracts.grids import Grid, grid_of, only_source
from prevoyance.extracts.words import header_key, listed, plain, quoted

if TYPE_CHECKING:
    import pandas as pd

# What a table's sheet, or its column, is usually called.
_MEN, _WOMEN = r"\b(tg?h|td|hommes?|males?|men)(?![a-z])", r"\b(tg?f|tv|femmes?|females?|women)(?![a-z])"
_SHEETS = {
    "incapacity": r"^(?!.*(passage|inval|deces|mortal)).*incap",
    "passage": r"passage",
    "invalidity": r"^(?!.*(passage|incap|deces|mortal)).*inval",
    "mortality_male": _MEN,
    "mortality_female": _WOMEN,
    "curve": r"spot.no.va$|^(courbe|curve)",
}
_AGE, _MATURITY = r"x|(entry ?)?age( .{0,12})?", r"(maturit[ey]|echeance|term)( .{0,12})?"
_MOST_RATE = 0.25


def read_reference_table(kind: str, file: str | Path | TableFile) -> "pd.DataFrame":
    r"""Read one of the closing file's `[tables]` as it is published, into long form.

    Args:
        kind: "incapacity", "passage", "invalidity", "mortality_male", "mortality_female" or "curve".
        file: its path; or, as under `[tables]`, a mapping with `path` and options such as `sheet`.

    Returns:
        (age, duration, value) for the first three kinds, without blank cells; (sex, age, lx) for mortality;
        (maturity, rate) for a curve, in years and as fractions.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "curve.csv")
    ...     _ = path.write_text("Maturity;Rate\n1;2,5%\n2;3%\n")
    ...     read_reference_table("curve", path)["rate"].round(4).tolist()
    [0.025, 0.03]
    """
    import pandas as pd

    if kind not in _SHEETS:
        raise SettingsError(f"Unknown reference table `{kind}`. Choose from: {', '.join(_SHEETS)}.")
    file = TableFile.model_validate(file)
    source = only_source(file.path, file.sheet, file.encoding, _SHEETS[kind])
    if kind == "curve":
        return pd.DataFrame(_curve(grid_of(source, file.decimal, _MATURITY, is_curve=True), file))
    grid = grid_of(source, file.decimal, _AGE)
    if kind.startswith("mortality"):
        ages, survivors = _mortality(grid, file, _SHEETS[kind])
        return pd.DataFrame({"sex": "M" if kind == "mortality_male" else "F", "age": ages, "lx": survivors})
    return pd.DataFrame(_two_way(grid, kind))


def _two_way(grid: Grid, kind: str) -> dict[str, np.ndarray]:
    ages = _ages(grid)
    durations = [_number_in(header) for header in grid.headers]
    for header, duration in zip(grid.headers, durations, strict=True):
        if duration is None or not duration.is_integer() or durations.count(duration) > 1:
            raise DataError(
                f"{grid.name}: the header {quoted(header)} is not a duration of its own. The {kind} table has "
                "entry ages down and durations across, headed 0, 1, 2 or `Mois 0`, `Mois 1`."
            )
    by_duration = np.argsort(np.array(durations))
    values = grid.values[:, by_duration]
    is_blank = np.isnan(values)
    # Blanks pad the end of a row; one with a figure after it is a hole.
    is_hole = is_blank & (np.cumsum(~is_blank[:, ::-1], axis=1)[:, ::-1] > 0)
    for faults, problem in ((is_hole, "is blank between figures"), (values < 0, "is negative")):
        if faults.any():
            row, column = np.argwhere(faults)[0]
            raise DataError(
                f"{grid.name}, line {grid.lines[row]}, column {quoted(grid.headers[by_duration[column]])}: "
                f"the cell {problem}. Correct it."
            )
    by_age = np.argsort(ages)
    rows, columns = np.nonzero(~is_blank[by_age])
    return {
        "age": ages[by_age][rows],
        "duration": np.array(durations, dtype=np.int64)[by_duration][columns],
        "value": values[by_age][rows, columns],
    }


def _mortality(grid: Grid, file: TableFile, sex: str) -> tuple[IntArray, FloatArray]:
    ages = _ages(grid)
    place = _column(grid, file, (rf"(?=.*{sex})(?=.*lx)", sex, r"^l ?\(?x\)?$|surviv"))
    rows = _without_padding(grid, place, np.argsort(ages))
    ages, survivors = ages[rows], grid.values[rows, place]
    if len(gaps := np.flatnonzero(np.diff(ages) != 1)):
        raise DataError(f"{grid.name}: age {ages[gaps[0]] + 1} is missing. A mortality table has every age.")
    if len(wrong := np.flatnonzero((np.diff(survivors, prepend=np.inf) > 0) | (survivors < 0))):
        raise DataError(
            f"{grid.name}, line {grid.lines[rows[wrong[0]]]}, column {quoted(grid.headers[place])}: "
            f"{survivors[wrong[0]]:g} is negative or above the figure of the age before. "
            "The table must give survivors (lx), not rates of death."
        )
    return ages, survivors


def _curve(grid: Grid, file: TableFile) -> dict[str, FloatArray]:
    maturities = np.array([_maturity(grid, row) for row in range(len(grid.labels))])
    _refuse_repeats(grid, maturities, "maturity")
    place = _column(grid, file, (r"^euro?$", r"^(rate|taux|spot)", r"^france$"))
    rows = _without_padding(grid, place, np.argsort(maturities))
    rates = grid.values[rows, place]
    if file.percent:
        hundredths = np.array([float(f"{rate:.15g}") for rate in rates / 100])
        rates = np.where(grid.has_percent_sign[rows, place], rates, hundredths)
    if len(wrong := np.flatnonzero(np.abs(rates) > _MOST_RATE)):
        raise DataError(
            f"{grid.name}, line {grid.lines[rows[wrong[0]]]}, column {quoted(grid.headers[place])}: "
            f"{rates[wrong[0]]:g} would be a rate of {rates[wrong[0]]:.0%}. If the rates are percentages, "
            "write curve = { path = ..., percent = true } under [tables]."
        )
    return {"maturity": maturities[rows], "rate": rates}


def _column(grid: Grid, file: TableFile, usual: tuple[str, ...]) -> int:
    """The place of the header given, or of the only one, or of the only one with a usual name."""
    keys = [header_key(header) for header in grid.headers]
    if file.column is not None and keys.count(header_key(file.column)) > 1:
        raise DataError(
            f"{grid.name}: several columns are headed {quoted(file.column)}. Give each sex its own header, "
            "and keep the ages in one column."
        )
    if file.column is not None and header_key(file.column) in keys:
        return keys.index(header_key(file.column))
    for pattern in ("", *usual) if file.column is None else ():
        names = [plain(header).replace("_", " ") for header in grid.headers]
        places = [place for place, name in enumerate(names) if re.search(pattern, name)]
        if len(places) == 1:
            return places[0]
    raise SettingsError(
        f"{grid.name}: which column holds the values? Write {{ path = ..., column = ... }} under [tables], "
        f"with one of {listed(grid.headers)}."
    )


def _without_padding(grid: Grid, place: int, order: IntArray) -> IntArray:
    """Rows in this order, down to the last figure of the column."""
    is_blank = np.isnan(grid.values[order, place])
    count = int(np.flatnonzero(~is_blank).max(initial=0)) + 1
    if is_blank[:count].any():
        line = grid.lines[order[np.argmax(is_blank)]]
        raise DataError(f"{grid.name}, line {line}, column {quoted(grid.headers[place])}: the cell is blank.")
    return order[:count]


def _ages(grid: Grid) -> IntArray:
    """`23`, `23 ans`, `23 ans ou moins` and `≤ 23` are all 23: younger entrants take a table's first row."""
    ages = [_number_in(label) for label in grid.labels]
    for age, label, line in zip(ages, grid.labels, grid.lines, strict=True):
        if age is None or not age.is_integer() or age > 130:
            raise DataError(
                f"{grid.name}, line {line}: {quoted(label)} is not one whole age. Give a row an age."
            )
    whole = np.array(ages, dtype=np.int64)
    whole -= [bool(re.match(r"moins de|under|<(?!=)", plain(label))) for label in grid.labels]
    _refuse_repeats(grid, whole, "age")
    return whole


def _maturity(grid: Grid, row: int) -> float:
    label = grid.labels[row]
    years = _number_in(label)
    if years is None or years > 1000 or label.startswith("-"):
        raise DataError(f"{grid.name}, line {grid.lines[row]}: {quoted(label)} is not a maturity in years.")
    return years / 12 if re.search(r"\d ?(m|mois|months?)$", plain(label)) else years


def _refuse_repeats(grid: Grid, labels: np.ndarray, what: str) -> None:
    for row, label in enumerate(labels):
        if label in labels[:row]:
            raise DataError(
                f"{grid.name}, line {grid.lines[row]}: {what} {label:g} comes twice. Keep one table a sheet."
            )


def _number_in(label: str) -> float | None:
    """The one number in a label."""
    numbers = re.findall(r"\d+(?:[.,]\d+)?(?:[eE][-+]\d\d)?", label)
    return float(numbers[0].replace(",", ".")) if len(numbers) == 1 else None
