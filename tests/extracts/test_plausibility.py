from datetime import date, timedelta

import pytest

from prevoyance.extracts.plausibility import is_stale
from tests.extracts.loading import AS_OF, load, write

DAILY = [date(2025, 11, 30) - timedelta(n) for n in range(400)][::-1]
ON_THE_FIFTH = [date(year, month, 5) for year in (2024, 2025) for month in range(1, 13)]


@pytest.mark.parametrize(
    ("days", "as_of", "expected"),
    [
        (DAILY, AS_OF, True),
        (DAILY, date(2025, 12, 21), False),
        (ON_THE_FIFTH, AS_OF, False),
        (ON_THE_FIFTH[:-1], AS_OF, True),
        (ON_THE_FIFTH[:3], date(2024, 12, 31), False),
        (ON_THE_FIFTH[:3], AS_OF, True),
    ],
)
def test_a_silence_is_judged_against_the_extracts_own_pace(days, as_of, expected):
    assert is_stale(days, as_of) is expected


def test_last_months_files_are_warned_of_despite_planned_exits(tmp_path):
    rows = "".join(f"C{n};{day};{day};{day + timedelta(40)};1\n" for n, day in enumerate(DAILY))
    path = write(tmp_path, "claim_id;occurrence_date;report_date;exit_date;amount\n" + rows)
    for result in (load("claims", path), load("payments", path, columns={"payment_date": "report_date"})):
        assert "after 2025-11-30, 31 days before" in result.warnings["stale_extract"]


@pytest.mark.parametrize(("leaving", "is_warned"), [(12, False), (13, True)])
def test_open_claims_that_leave_all_at_once_are_warned_of(tmp_path, leaving, is_warned):
    counts = {"2025-09": 6, "2025-10": 6, "2025-11": leaving, "2025-12": 30}
    rows = "".join(f"{month}-{n};2025-01-15;{month}\n" for month in counts for n in range(counts[month]))
    result = load("claims", write(tmp_path, "claim_id;occurrence_date;snapshot_date\n" + rows))
    assert ("snapshot_incomplete" in result.warnings) is is_warned


@pytest.mark.parametrize(("ended", "is_warned"), [(2, False), (3, True)])
def test_care_lives_that_are_old_or_end_when_care_starts_are_warned_of(tmp_path, ended, is_warned):
    rows = "".join(
        f"1940-01-01;2000-01-01;{day if n < ended else ''};{day}\n" for n, day in enumerate(DAILY[-20:])
    )
    result = load("care_lives", write(tmp_path, "birth_date;start_date;end_date;care_start_date\n" + rows))
    assert "stale_extract" in result.warnings
    assert ("care_dates_dropped" in result.warnings) is is_warned
