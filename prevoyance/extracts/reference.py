"""Reference tables as they are published: BCAC grids, mortality tables, yield curves and the TME."""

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
from prevoyance.extracts.monthly import monthly_grid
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
    "death_in_incapacity": r"^(?=.*(deces|mortal|death|\bdc\b))(?!.*inval).*incap",
    "death_in_invalidity": r"^(?=.*(deces|mortal|death|\bdc\b))(?!.*incap).*inval",
    "annuitant_male": _MEN,
    "annuitant_female": _WOMEN,
    "tme": r"(?<![a-z])tme(?![a-z])",
}
_TWO_WAY = ("incapacity", "passage", "invalidity", "death_in_incapacity", "death_in_invalidity")
_YEAR = re.compile(r"(?<!\d)(?:18|19|20|21)\d\d(?!\d)")
_MATURITY = r"(maturit[ey]|echeance|term)( .{0,12})?"
_MOST_RATE = 0.25
_LOWEST_TME = -0.02


def read_reference_table(kind: str, file: str | Path | TableFile) -> "pd.DataFrame":
    r"""Read one of the closing file's `[tables]` as it is published, into long form.

    Args:
        kind: its key under `[tables]`, such as "incapacity", "mortality_male", "curve" or "tme".
        file: its path; or, as under `[tables]`, a mapping with `path` and options such as `sheet`.

    Returns:
        (age, duration, value) for a table by entry age and duration, without blank cells; (sex, age, lx) for
        mortality; (sex, generation, age, lx) for annuitants, the generation blank if one column serves them all;
        (maturity, rate) for a curve, in years and as fractions; (month, rate) for the TME, by each month's first day.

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
    if kind == "tme":
        return pd.DataFrame(_tme(*monthly_grid(source, file.decimal), file))
    grid, sex = grid_of(source, file.decimal, AGE), "F" if kind.endswith("_female") else "M"
    ages, is_annuitant = ages_of(grid), kind.startswith("annuitant")
    generations = _generations(grid) if is_annuitant and file.column is None else {}
    usual = (rf"(?=.*{_SHEETS[kind]})(?=.*lx)", _SHEETS[kind], r"^l ?\(?x\)?$|surviv")
    columns = [
        pd.DataFrame({"sex": sex, "generation": year, **_survivors(grid, ages, place)})
        for year, place in generations.items() or [(None, _column(grid, file, usual))]
    ]
    table = pd.concat(columns, ignore_index=True).astype({"generation": "Int64"})
    return table if is_annuitant else table.drop(columns="generation")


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


def _generations(grid: Grid) -> dict[int, int]:
    """The place of each year of birth, in their order; none if the headers are not years of birth."""
    found = [_YEAR.findall(header) for header in grid.headers]
    years = [int(one[0]) for one in found if len(one) == 1]
    if len(set(years)) < 2:
        return {}
    for header, one in zip(grid.headers, found, strict=True):
        if len(one) != 1 or years.count(int(one[0])) > 1:
            raise DataError(
                f"{grid.name}: the header {quoted(header)} is not a year of birth of its own. A generation table "
                "has ages down and the years of birth of one sex across, headed 1970 or `lx1970`."
            )
    if lacking := sorted(set(range(min(years), max(years))) - set(years)):
        raise DataError(
            f"{grid.name}: the generation {lacking[0]} is missing. Give every year of birth, or choose one "
            "column for all with { path = ..., column = ... } under [tables]."
        )
    return {year: years.index(year) for year in sorted(years)}


def _survivors(grid: Grid, ages: IntArray, place: int) -> dict[str, np.ndarray]:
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
    return {"age": ages, "lx": survivors}


def _curve(grid: Grid, file: TableFile) -> dict[str, FloatArray]:
    maturities = np.array([_maturity(grid, row) for row in range(len(grid.labels))])
    refuse_repeats(grid, maturities, "maturity")
    place = _column(grid, file, (r"^euro?$", r"^(rate|taux|spot)", r"^france$"))
    rows = _without_padding(grid, place, np.argsort(maturities))
    return {"maturity": maturities[rows], "rate": _rates(grid, file, rows, place, "curve", -_MOST_RATE)}


def _tme(grid: Grid, months: np.ndarray, file: TableFile) -> dict[str, np.ndarray]:
    """A month with no rate is left out: whoever needs it says so."""
    place = _column(grid, file, (_SHEETS["tme"], r"emprunts? d.etat", r"^(rate|taux|valeur|obs value)"))
    rows = np.argsort(months)
    rows = rows[~np.isnan(grid.values[rows, place])]
    if not len(rows):
        raise DataError(f"{grid.name}, column {quoted(grid.headers[place])}: no month has a rate.")
    rates = _rates(grid, file, rows, place, "tme", _LOWEST_TME)
    return {"month": months[rows].astype("datetime64[D]").astype(object), "rate": rates}


def _rates(grid: Grid, file: TableFile, rows: IntArray, place: int, kind: str, lowest: float) -> FloatArray:
    rates = grid.values[rows, place]
    if file.percent:
        hundredths = np.array([float(f"{rate:.15g}") for rate in rates / 100])
        rates = np.where(grid.has_percent_sign[rows, place], rates, hundredths)
    if len(wrong := np.flatnonzero((rates < lowest) | (rates > _MOST_RATE))):
        raise DataError(
            f"{grid.name}, line {grid.lines[rows[wrong[0]]]}, column {quoted(grid.headers[place])}: "
            f"{rates[wrong[0]]:g} would be a rate of {rates[wrong[0]]:.0%}. If the rates are percentages, "
            f"write {kind} = {{ path = ..., percent = true }} under [tables]."
        )
    return rates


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
