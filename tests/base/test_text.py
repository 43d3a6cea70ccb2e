from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from prevoyance.base.text import format_value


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
