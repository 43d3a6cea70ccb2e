from datetime import date

import numpy as np
import pandas as pd
import pytest

from prevoyance import DataError
from prevoyance.base.outputs import Column, ResultTable
from prevoyance.base.text import Text
from prevoyance.expectations import suites
from prevoyance.tasks.pipeline.declarations import Declaration
from prevoyance.tasks.pipeline.gate import check_step
from prevoyance.tasks.pipeline.run import Run
from prevoyance.tasks.pipeline.suites import validate

RATES = ResultTable(
    "rates",
    Text("Rates", "Taux"),
    key=(Column("age", "Age", "Âge", "integer"),),
    values=(Column("rate", "Rate", "Taux", "share", minimum=0, maximum=1),),
)


@pytest.fixture
def run(tmp_path):
    return Run(tmp_path, "rates", date(2025, 12, 31), 0, Declaration(writes=[RATES]), {})


def suite(column="x", severity="critical"):
    expectation = {"type": "expect_column_values_to_be_between", "kwargs": {"column": column, "max_value": 1}}
    return {"name": "test", "expectations": [expectation | {"severity": severity}]}


@pytest.mark.parametrize(
    ("ages", "rates", "words"),
    [
        ([1, 1], [0.1, 0.2], "rates: 1 repeated keys"),
        ([1, 2], [0.1, np.nan], "rates.rate: 1 not finite"),
        ([1, 2], [0.1, np.inf], "rates.rate: 1 not finite"),
        ([1, 2], [0.1, 1.01], "rates.rate: 1 out of bounds"),
    ],
)
def test_a_table_that_breaks_its_declaration_fails(run, ages, rates, words):
    run.write(RATES, pd.DataFrame({"age": ages, "rate": rates}))
    with pytest.raises(DataError, match=words):
        check_step([RATES]).function(run)


def test_a_sound_table_passes_and_the_checks_are_recorded(run):
    run.write(RATES, pd.DataFrame({"age": [1, 2], "rate": [0, 1]}))
    check_step([RATES]).function(run)
    assert [check["passed"] for check in run.journal.checks] == [True] * 3


def test_only_a_critical_failure_refuses():
    frame = pd.DataFrame({"x": [2.0]})
    assert validate(suite(), frame, {}).is_refused
    mild = validate(suite(severity="warning"), frame, {})
    assert not mild.is_refused
    assert [outcome.observed for outcome in mild.failures()] == ["[2.0]"]


def test_an_expectation_that_cannot_run_is_an_error_and_not_a_verdict():
    with pytest.raises(RuntimeError, match="could not evaluate"):
        validate(suite(column="absent"), pd.DataFrame({"x": [0.0]}), {})


def test_every_expectation_is_worded_in_both_languages():
    for entry in suites("extracts") + suites("results"):
        for expectation in entry["expectations"]:
            assert expectation["description"], entry["name"]
            assert expectation.get("meta", {}).get("fr"), entry["name"]
