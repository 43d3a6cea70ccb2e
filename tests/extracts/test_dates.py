from datetime import date

import pytest

from prevoyance.extracts.dates import DateFormat, read_date
from tests.extracts.loading import AS_OF, claim, claims_text, load, write

FORM = DateFormat(AS_OF)


@pytest.mark.parametrize(
    "cell",
    [
        *("31/12/2025", "31-12-2025", "31.12.25", "2025-12-31", "2025/12/31", "20251231", "31122025"),
        *("31DEC2025", "31DEC25", "31-Dec-25", "31 déc. 2025", "mercredi 31 décembre 2025", "Dec 31, 2025"),
        *("46022", "46022,75", "31/12/2025 23:59", "2025-12-31T10:00:00+01:00", "31DEC2025:08:30:00"),
        *("31/12/2025 à 10h30", "31/12/2025 1:05 PM", " 31/12/2025\u00a0"),
    ],
)
def test_usual_forms(cell):
    assert read_date(cell, FORM)[:2] == (date(2025, 12, 31), False)


@pytest.mark.parametrize(
    "cell", ["31/12/9999", "9999-12-31", "99991231", "31DEC9999", "2958465", "00/00/0000", "0", "", "NULL"]
)
def test_not_yet_and_blanks_are_no_date(cell):
    assert read_date(cell, FORM)[:2] == (None, False)


@pytest.mark.parametrize(
    "cell", ["30/02/2025", "12/31/2025", "2025", "2025-12", "202512", "1 jui 2025", "soon"]
)
def test_what_is_not_a_day_is_not_guessed(cell):
    assert read_date(cell, FORM)[:2] == (None, True)


def test_french_months_that_start_alike():
    cells = ("1er juin 2025", "1 juil. 2025", "1 mars 2025", "1 mai 2025", "1 août 2025", "1 févr. 2025")
    assert [read_date(cell, FORM)[0].month for cell in cells] == [6, 7, 3, 5, 8, 2]


def test_a_two_digit_year_never_puts_a_birth_in_the_future(tmp_path):
    path = write(tmp_path, claims_text(claim(birth="01/02/65", occurred="15/01/24", left="20/03/26")))
    (row,) = load("claims", path).kept
    assert (row["birth_date"], row["exit_date"]) == (date(1965, 2, 1), date(2026, 3, 20))


def test_a_care_member_born_in_20_is_a_centenarian(tmp_path):
    path = write(tmp_path, "birth_date;start_date\n21/02/20;01/01/99\n")
    assert load("care_lives", path).column("birth_date") == [date(1920, 2, 21)]


@pytest.mark.parametrize("french_day", [3, 23])
def test_one_american_date_in_a_french_column_is_rejected_not_swapped(tmp_path, french_day):
    rows = [claim("C1", occurred=f"{french_day:02}/01/2024"), claim("C2", occurred="01/25/2024")]
    result = load("claims", write(tmp_path, claims_text(*rows)))
    assert result.column("occurrence_date") == [date(2024, 1, french_day)]
    assert result.findings("reject") == [(3, "unreadable_date")]
    assert "occurrence_date: `01/25/2024`" in result.log[0]["detail"]


def test_a_column_that_cannot_tell_follows_the_files_other_dates(tmp_path):
    rows = [claim(f"C{n}", "3/14/1970", "02/01/2024", "3/20/2024") for n in range(3)]
    result = load("claims", write(tmp_path, claims_text(*rows)))
    assert result.kept[0]["occurrence_date"] == date(2024, 2, 1)
    assert result.formats["occurrence_date"] == ("month_first", "file")
    assert "month_first_found" in result.warnings


def test_day_first_is_the_default_and_the_run_says_so(tmp_path):
    path = write(tmp_path, claims_text(claim("C1", "01/02/1970", "01/02/2024", "03/04/2024")))
    assumed, told = load("claims", path), load("claims", path, date_format="month_first")
    assert assumed.column("occurrence_date") == [date(2024, 2, 1)]
    assert "date_format" in assumed.warnings["day_first_assumed"]
    assert told.column("occurrence_date") == [date(2024, 1, 2)]
    assert set(told.warnings) == {"stale_extract"}


def test_a_format_may_be_given_for_each_column(tmp_path):
    path = write(tmp_path, claims_text(claim("C1", "700314", "23390", "45371")))
    (row,) = load("claims", path, date_format={"birth_date": "%y%m%d", "occurrence_date": "sas"}).kept
    assert [row[name] for name in ("birth_date", "occurrence_date", "exit_date")] == [
        date(1970, 3, 14),
        date(2024, 1, 15),
        date(2024, 3, 20),
    ]
