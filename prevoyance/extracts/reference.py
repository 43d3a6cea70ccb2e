"""Reference tables as they are published: BCAC grids, mortality tables and yield curves."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.errors import DataError, SettingsError
from prevoyance.base.input_settings import TableFile
from prevoyance.extracts.files import EVERY_SHEET
from prevoyance.extracts.grid_blocks import PrintedBlock, number_in, printed_blocks
from prevoyance.extracts.grid_layout import grid_rows
from prevoyance.extracts.grids import Grid, grid_of, grid_under, likely_sources, only_source
from prevoyance.extracts.source import Source
from prevoyance.extracts.two_way import AGE, ages_of, refuse_repeats, two_way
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
_TWO_WAY = ("incapacity", "passage", "invalidity")
_MATURITY = r"(maturit[ey]|echeance|term)( .{0,12})?"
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
    if kind in _TWO_WAY:
        where = (file.path, file.sheet, file.encoding, _SHEETS[kind])
        sources = likely_sources(*where) if file.sheet == EVERY_SHEET else [only_source(*where)]
        return pd.DataFrame(
            two_way([grid for source in sources for grid in _blocks(source, file, kind)], kind)
        )
    source = only_source(file.path, file.sheet, file.encoding, _SHEETS[kind])
    if kind == "curve":
        return pd.DataFrame(_curve(grid_of(source, file.decimal, _MATURITY, is_curve=True), file))
    ages, survivors = _mortality(grid_of(source, file.decimal, AGE), file, _SHEETS[kind])
    return pd.DataFrame({"sex": "M" if kind == "mortality_male" else "F", "age": ages, "lx": survivors})


def _blocks(source: Source, file: TableFile, kind: str) -> list[Grid]:
    blocks = printed_blocks(source.name, grid_rows(source, AGE))
    if not blocks:
        return [grid_of(source, file.decimal, AGE)]
    _refuse_other_tables(source, blocks, kind)
    return [grid_under(source, block.header, block.rows, file.decimal) for block in blocks]


def _refuse_other_tables(source: Source, blocks: list[PrintedBlock], kind: str) -> None:
    """A later block may repeat the first's titles, or have notes above it, but not another table's title."""
    others = "|".join(_SHEETS[other] for other in _TWO_WAY if other != kind)
    seen = {plain(cell) for row in blocks[0].titles for cell in row.cells}
    for row in (row for block in blocks[1:] for row in block.titles):
        for cell in row.cells:
            is_new = not any(
                title and plain(cell).startswith(title) for title in seen if re.search(others, title)
            )
            if is_new and re.search(others, plain(cell)) and not re.match(r"[(*]|note|source", plain(cell)):
                raise DataError(
                    f"{source.name}, line {row.line}: {quoted(cell)} starts another table than that of {kind}. "
                    "Keep one table a file or sheet."
                )


def _mortality(grid: Grid, file: TableFile, sex: str) -> tuple[IntArray, FloatArray]:
    ages = ages_of(grid)
    place = _column(grid, file, (rf"(?=.*{sex})(?=.*lx)", sex, r"^l ?\(?x\)?$|surviv"))
    by_age = np.argsort(ages)
    # A generation has zeros or blanks at the ages that it had passed when the table was made.
    is_given = np.nan_to_num(grid.values[by_age, place]) != 0
    if not is_given.any():
        raise DataError(
            f"{grid.name}, column {quoted(grid.headers[place])}: there are no survivors at any age."
        )
    rows = _without_padding(grid, place, by_age[np.argmax(is_given) :])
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
    refuse_repeats(grid, maturities, "maturity")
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
    years = [place for place, key in enumerate(keys) if re.sub(r"^\D+(?=\d{4}$)", "", key) == file.column]
    if len(years) == 1:  # `1960` for `lx1960`
        return years[0]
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


def _maturity(grid: Grid, row: int) -> float:
    label = grid.labels[row]
    years = number_in(label)
    if years is None or years > 1000 or label.startswith("-"):
        raise DataError(f"{grid.name}, line {grid.lines[row]}: {quoted(label)} is not a maturity in years.")
    return years / 12 if re.search(r"\d ?(m|mois|months?)$", plain(label)) else years
