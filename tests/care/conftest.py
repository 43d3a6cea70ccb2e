import numpy as np
import pandas as pd
import pytest

from prevoyance.care.laws import reference_rates
from prevoyance.synthetic import care, mortality


@pytest.fixture(scope="session")
def mortality_table():
    return pd.concat([law.table().assign(sex=sex) for sex, law in mortality.BY_SEX.items()])


@pytest.fixture(scope="session")
def reference(mortality_table):
    return reference_rates(mortality_table)


@pytest.fixture(scope="session")
def portfolio():
    """424,000 synthetic members, as known on the demo's valuation date."""
    return care.seen(care.simulate(1))


@pytest.fixture(scope="session")
def small_portfolio():
    return care.seen(care.simulate(2, 30_000))


@pytest.fixture(scope="session")
def paquid(public_data):
    rows = pd.read_csv(
        public_data / "lives/paquid_dated.csv", parse_dates=["birth", "entry", "onset", "last_news"]
    )
    names = {
        "birth": "birth_date",
        "entry": "start_date",
        "onset": "care_start_date",
        "last_news": "end_date",
    }
    return rows.rename(columns=names).assign(end_reason=np.where(rows["status"] == "dead", "death", "lapse"))
