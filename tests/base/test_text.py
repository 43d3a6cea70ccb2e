from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from prevoyance.base.text import format_value, nearest, suggestion


@pytest.mark.parametrize(
    ("value", "kind", "en", "fr"),
    [
        (1234567.4, "amount", "1,234,567", "1\u202f234\u202f567"),
        (12.5, "amount", "12.50", "12,50"),
        (-0.001, "amount", "0", "0"),
        (0.0515, "share", "5.15%", "5,15\u202f%"),
        (1e-9, "share", "<0.0001%", "<0,0001\u202f%"),
        (2025, "integer", "2025", "2025"),
        (0.397829, "number", "0.3978", "0,3978"),
        (date(2025, 12, 31), "date", "2025-12-31", "31/12/2025"),
        (True, "flag", "yes", "oui"),
        (float("nan"), "amount", "–", "–"),
    ],
)
def test_values_are_written_in_each_language(value, kind, en, fr):
    assert (format_value(value, kind), format_value(value, kind, "fr")) == (en, fr)


@given(st.floats(1e-3, 1e12))
def test_a_number_keeps_four_significant_digits(value):
    written = format_value(value, "number", "fr").replace("\u202f", "").replace(",", ".")
    assert float(written) == pytest.approx(value, rel=5.01e-4)


AMOUNTS = ["daily_benefit", "monthly_benefit", "annual_benefit", "annual_annuity", "monthly_annuity"]


@pytest.mark.parametrize(
    ("word", "known", "hint"),
    [
        ("weekly_benefit", AMOUNTS, None),
        ("benefit", AMOUNTS, None),
        ("daily_annuity", AMOUNTS, None),
        ("monthy_benefit", AMOUNTS, "monthly_benefit"),
        ("monthy_benefit", ["daily_benefit"], None),
        ("monthlybenefit", ["daily_benefit"], None),
        ("dialy_benefit", AMOUNTS, "daily_benefit"),
        ("mensual_annuity", AMOUNTS, "monthly_annuity"),
        ("mensual_annuity", ["annual_annuity"], None),
        ("RENTE", ["incapacity", "recovered", "retired"], None),
        ("invalidite", ["incapacity"], None),
        ("invalidité", ["incapacity", "invalidity"], "invalidity"),
        ("mortality_femal", ["mortality_male"], None),
        ("mortality_femal", ["mortality_male", "mortality_female"], "mortality_female"),
        ("mortality", ["mortality_male", "mortality_female"], None),
        ("max_months", ["max_days"], None),
        ("deductible", ["deductible_days", "max_days"], "deductible_days"),
        ("Montant IJ journalière", ["Montant IJ mensuelle"], None),
        ("MontantRenteTrim", ["MontantRenteMens"], None),
        ("th0002.csv", ["tf0002.csv"], None),
    ],
)
def test_a_hint_never_changes_the_unit_the_guarantee_or_the_sex(word, known, hint):
    assert nearest(word, known) == hint
    assert suggestion(word, known).startswith(f"Did you mean `{hint}`" if hint else "Choose from")
