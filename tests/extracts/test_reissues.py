"""A payment that is cancelled and issued again counts; a duplicate does not."""

from itertools import permutations

import pytest

from tests.extracts.loading import load, write

HEADER = "claim_id;payment_date;period_start;period_end;amount"
NOVEMBER = "2025-11-01;2025-11-30"


def paid(folder, ledger, period=NOVEMBER, **validation):
    """`|` parts the files; `900@2` is paid on 2 December, on the first by default; `?` drops the period."""
    folder.mkdir(exist_ok=True)
    for number, part in enumerate(ledger.split("|")):
        rows = [f"other{number};2025-12-01;;;0"]
        for entry in part.split():
            amount, _, day = entry.rstrip("?").partition("@")
            rows.append(f"A;2025-12-0{day or 1};{';' if '?' in entry else period};{amount}")
        write(folder, "\n".join([HEADER, *rows, ""]), f"{number}.csv")
    result = load("payments", folder / "*.csv", validation=validation)
    return sum(row["amount"] for row in result.tables["payments"]), result


@pytest.mark.parametrize(
    ("ledger", "total"),
    [
        *((" ".join(order), 900) for order in sorted(set(permutations(["900", "-900", "900"])))),
        ("900 -900 900 -900", 0),
        ("900 -900 900 -900 900", 900),
        ("900 -900@2 900@2 -900@2 900@2", 900),
        ("900 -900@2 900@2 -900@2", 0),
        ("900 -900 900 50", 950),
        ("900 -300 -600 900", 900),
        ("900 -900? 900", 900),
        ("900 900 -900@2", 900),
        # True duplicates.
        ("900 900", 900),
        ("900 900 -100", 800),
        ("900 -900 900 900", 900),
        ("900 -900@2 -900@2", 0),
        ("900 900 -900@2 -900@2", 0),
        ("900 -900@2 -900@2 900@3", 900),
        ("900 900 -900@2 800@2", 800),
        ("900 900 -900@2 -900@2 900@2 900@2", 900),
    ],
)
def test_within_a_file(tmp_path, ledger, total):
    assert paid(tmp_path, ledger)[0] == total


@pytest.mark.parametrize("period", [NOVEMBER, ";"])
@pytest.mark.parametrize(
    ("ledger", "total"),
    [
        ("900 -900 | 900", 900),
        ("900 | -900 900", 900),
        ("900 | -900 | 900", 900),
        # Overlapping deliveries.
        ("900 | 900 -900@2", 0),
        ("900 -900 | 900 -900", 0),
        ("900 -900 | 900 -900 900", 900),
        ("900 900 -900 | 900 900 -900", 900),
    ],
)
def test_across_files(tmp_path, ledger, total, period):
    assert paid(tmp_path, ledger, period)[0] == total


@pytest.mark.parametrize("period", [NOVEMBER, ";"])
def test_a_reissue_is_listed_and_raises_no_doubt(tmp_path, period):
    total, result = paid(tmp_path, "900 -900 900", period)
    assert (total, result.findings("warn")) == (900, [(5, "reissued_payment")])
    assert not {"payments_merged", "identical_payments"} & set(result.warnings)


@pytest.mark.parametrize(
    ("ledger", "merging", "words"),
    [
        ("900 900 900", "with_period", "(2 merged). That lowers the total paid by 1,800."),
        ("900 -300 -300", "with_period", "That raises the total paid by 300."),
        ("900 -900 900", "always", "That lowers the total paid by 900."),
    ],
)
def test_a_merge_that_changes_the_total_gives_the_amount(tmp_path, ledger, merging, words):
    assert words in paid(tmp_path, ledger, merge_identical_payments=merging)[1].warnings["payments_merged"]


def test_a_repeated_file_gives_the_amount_known_at_the_as_of_date(tmp_path):
    for name in ("a.csv", "b.csv"):
        write(tmp_path, f"{HEADER}\nA;2025-12-01;;;900\nB;2025-12-01;;;350\nB;2026-01-05;;;70\n", name)
    assert "lowers the total paid by 1,250." in load("payments", tmp_path / "*.csv").warnings["repeated_file"]
