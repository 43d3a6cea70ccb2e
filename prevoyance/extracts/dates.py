"""Dates as people and programs write them.

A cell is read under a given order of day and month, and casts a vote for the order that it proves. The
votes of a whole column settle its order; a cell that fits only the other order is then unreadable.
"""

import calendar
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from prevoyance.extracts.words import is_blank, plain

DAY_FIRST, MONTH_FIRST, EITHER = "day_first", "month_first", "either"
YEAR_FIRST, MONTH_NAME, DAY_NUMBER = "year_first", "month_name", "day_number"
TIME = r"(?:[ Tt:_,]| [aà] )+\d{1,2}[:h]\d\d.*$"

_ORIGINS = {
    "excel": date(1899, 12, 30),
    "excel_1904": date(1904, 1, 1),
    "days_from_1900": date(1900, 1, 1),
    "sas": date(1960, 1, 1),
}
_NOT_YET = 9999
_MONTH_NAMES = (
    "janvier january",
    "fevrier february",
    "mars march",
    "avril april",
    "mai may",
    "juin june",
    "juillet july",
    "aout august",
    "septembre september",
    "octobre october",
    "novembre november",
    "decembre december",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
# Nearly every date is written 31/12/2025 or 2025-12-31, and needs no tidying.
_USUAL = re.compile(r"(\d\d)/(\d\d)/([12]\d{3})|([12]\d{3})-(\d\d)-(\d\d)", re.ASCII)
_TIME = re.compile(TIME)
_WEEKDAY = re.compile(r"^(?:(?:lun|mar|mercre|jeu|vendre|same)di|dimanche|[a-z]+day),? +")
_ZEROS = re.compile(r"0[-0/. ]*|/ */")
_YEAR_FIRST = re.compile(r"(\d{4})[-/. ](\d{1,2})[-/. ](\d{1,2})")
_YEAR_LAST = re.compile(r"(\d{1,2})[-/. ](\d{1,2})[-/. ](\d{4}|\d\d)")
_DAY_NAME = re.compile(r"(?P<day>\d{1,2})(?:er|st|nd|rd|th)?\W*(?P<name>[a-z]+)\W*(?P<year>\d{4}|\d\d)")
_NAME_DAY = re.compile(r"(?P<name>[a-z]+)\W*(?P<day>\d{1,2})(?:st|nd|rd|th)?\W+(?P<year>\d{4}|\d\d)")
_YEAR_MONTH = re.compile(r"((?:19|20)\d\d)[-/m]?(\d\d)")
_MONTH_YEAR = re.compile(r"(\d{1,2}|[a-z]+)[-/. ]+(\d{4})|([a-z]+)\W*(\d{4}|\d\d)")
_WHOLE = re.compile(r"(-?\d+)(?:[.,]\d+)?")


@dataclass(frozen=True)
class DateFormat:
    """How to read a column.

    `latest` is the last day that a two-digit year may stand for. `origin` says whose day numbers these
    are. With `months`, `2025-12` is that month's last day.
    """

    latest: date
    order: str = DAY_FIRST
    origin: str = "excel"
    pattern: str | None = None
    months: bool = False


def read_date(cell: str, form: DateFormat) -> tuple[date | None, bool, str]:
    """(value, is_unreadable, vote). A blank, and any day of 9999 ("not yet"), is None."""
    if form.pattern is None and (usual := _USUAL.fullmatch(cell)):
        if usual[1]:
            day, vote = _in_order(int(usual[1]), int(usual[2]), usual[3], form)
        else:
            day, vote = _date(usual[4], int(usual[5]), int(usual[6]), form.latest), YEAR_FIRST
        return day, day is None, vote
    text = plain(cell)
    if is_blank(text) or (_ZEROS.fullmatch(text) and not (form.origin == "sas" and text == "0")):
        return None, False, ""
    if form.pattern:
        day, vote = _by_pattern(text, form.pattern, form.latest), ""
    else:
        day, vote = _by_shape(_WEEKDAY.sub("", _TIME.sub("", text)), form)
    return (None if day and day.year == _NOT_YET else day), day is None, vote


def day_origin(setting: str, own: str) -> str:
    """Whose day numbers a file holds. "excel" does not overrule a workbook's own calendar."""
    return setting if "sas" in (setting, own) and setting in _ORIGINS else own


def settle_order(votes: Mapping[str, int], file_votes: Mapping[str, int]) -> str:
    """The order that a column proves; failing that, the one that its file's dates prove; else day first.

    Among dates written month first, three in five have a day above 12. So a few such dates among many
    that could be either are strays, and turn nothing round.
    """
    for tally in (votes, file_votes):
        day_first, month_first = tally.get(DAY_FIRST, 0), tally.get(MONTH_FIRST, 0)
        if day_first >= max(month_first, 1):
            return DAY_FIRST
        if month_first >= max(2, tally.get(EITHER, 0) / 5):
            return MONTH_FIRST
    return DAY_FIRST


def _by_pattern(text: str, pattern: str, latest: date) -> date | None:
    for candidate in (text, _TIME.sub("", text)):
        try:
            day = datetime.strptime(candidate, pattern)
        except (ValueError, re.error):
            continue
        return _date(f"{day:%y}", day.month, day.day, latest) if "%y" in pattern else day.date()
    return None


def _by_shape(text: str, form: DateFormat) -> tuple[date | None, str]:
    if parts := _YEAR_FIRST.fullmatch(text):
        return _date(parts[1], int(parts[2]), int(parts[3]), form.latest), YEAR_FIRST
    if parts := _YEAR_LAST.fullmatch(text):
        return _in_order(int(parts[1]), int(parts[2]), parts[3], form)
    if parts := _DAY_NAME.fullmatch(text) or _NAME_DAY.fullmatch(text):
        month = _MONTHS.get(parts["name"], 0)
        return _date(parts["year"], month, int(parts["day"]), form.latest), MONTH_NAME
    if form.months and (day := month_end(text, form.latest)):
        return day, YEAR_FIRST
    if parts := _WHOLE.fullmatch(text):
        return _from_number(int(parts[1][:12]), form)
    return None, ""


def month_end(text: str, latest: date) -> date | None:
    """The last day of a month written `202512`, `2025-12`, `12/2025` or `dec-25`."""
    if parts := _YEAR_MONTH.fullmatch(text):
        year, month = parts[1], parts[2]
    elif parts := _MONTH_YEAR.fullmatch(text):
        month, year = parts[1] or parts[3], parts[2] or parts[4]
    else:
        return None
    first = _date(year, int(month) if month.isdigit() else _MONTHS.get(month, 0), 1, latest)
    return first and first.replace(day=calendar.monthrange(first.year, first.month)[1])


def _from_number(number: int, form: DateFormat) -> tuple[date | None, str]:
    origin = _ORIGINS[form.origin]
    # SAS has no leap day in 4000 and 8000, so its last day is two short of ours.
    if number == 99999999 or 0 <= (date.max - origin).days - number <= 2:
        return date.max, ""
    if 10**6 <= number < 10**8:
        digits = f"{number:08d}"
        if day := _date(digits[:4], int(digits[4:6]), int(digits[6:]), form.latest):
            return day, YEAR_FIRST
        if digits[4:6] in ("19", "20", "99"):
            return _in_order(int(digits[:2]), int(digits[2:4]), digits[4:], form)
    # Excel's calendar is wrong before March 1900, and a bare year is not a day of 1905.
    is_plausible = number > -40_000 if form.origin == "sas" else number > 60 and not 1900 <= number <= 2100
    return (origin + timedelta(number), DAY_NUMBER) if is_plausible and number < 80_000 else (None, "")


def _in_order(first: int, second: int, year: str, form: DateFormat) -> tuple[date | None, str]:
    readings = {
        DAY_FIRST: _date(year, second, first, form.latest),
        MONTH_FIRST: _date(year, first, second, form.latest),
    }
    valid = [order for order, day in readings.items() if day]
    if year == str(_NOT_YET) and valid:
        return date.max, ""
    vote = "" if first == second or not valid else EITHER if len(valid) == 2 else valid[0]
    return readings[form.order], vote


def _date(year: str, month: int, day: int, latest: date) -> date | None:
    number = int(year)
    if len(year) == 2:
        number += latest.year // 100 * 100
        if (number, month, day) > (latest.year, latest.month, latest.day):
            number -= 100
    try:
        return date(number, month, day) if number >= 1000 else None
    except ValueError:
        return None
