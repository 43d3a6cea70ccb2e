from hypothesis import given
from hypothesis import strategies as st

from prevoyance.base.text import Text
from prevoyance.booking.summary import POPULATIONS, Provision, summarise


def line(study, item, *covers):
    return Provision(study, item, Text(item, item), 1.0, frozenset(covers))


def test_rbns_is_not_added_to_the_claim_reserves_but_ibnr_is():
    rows = summarise(
        [
            line("reserves", "incapacity", "reported_stoppages"),
            line("reserves", "invalidity", "reported_stoppages"),
            line("late_claims", "rbns", "reported_stoppages"),
            line("late_claims", "triangle", "reported_stoppages", "unreported_stoppages"),
            line("late_claims", "ibnr", "unreported_stoppages"),
        ]
    )
    assert [row["item"] for row in rows if row["is_counted"]] == ["incapacity", "invalidity", "ibnr"]


@given(st.lists(st.tuples(st.sampled_from("abc"), st.sets(st.sampled_from(sorted(POPULATIONS))))))
def test_no_claims_are_counted_by_two_studies(lines):
    rows = summarise([line(study, str(number), *covers) for number, (study, covers) in enumerate(lines)])
    for population in POPULATIONS:
        assert (
            len({row["study"] for row in rows if row["is_counted"] and population in row["covers"].split()})
            <= 1
        )
