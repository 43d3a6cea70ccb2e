import pandas as pd
import pytest

from prevoyance.care import CareSettings
from prevoyance.care.lives import Histories
from prevoyance.care.plausibility import by_calendar_year, implausible_mortality, missing_deaths
from prevoyance.care.rate_frames import actual_over_expected
from prevoyance.care.rates import healthy_experience
from prevoyance.synthetic.files import DEMO_AS_OF


def study(lives, reference):
    histories = Histories(lives, DEMO_AS_OF)
    healthy = histories.healthy()
    experience = healthy_experience(healthy, reference, CareSettings(folds=2), 0)
    return experience, by_calendar_year(histories, healthy, reference)


def test_years_add_up_to_the_whole_and_sound_data_raises_no_warning(small_portfolio, reference):
    experience, years = study(small_portfolio, reference)
    whole, columns = actual_over_expected(experience, reference), ["exposure", "actual", "expected"]
    assert years[columns].sum().tolist() == pytest.approx(
        whole.loc[whole["ages"] == "all", columns].sum().tolist()
    )
    assert years["entries"].sum() == experience.events[0].sum()
    assert missing_deaths(years) == implausible_mortality(experience) == ()


def test_extract_without_lives_that_ended_long_ago_names_the_window(small_portfolio, reference):
    _, years = study(small_portfolio[~(small_portfolio["end_date"] < "2017-01-01")], reference)
    (notice,) = missing_deaths(years)
    assert "window_start = 2017-01-01" in notice.en


def test_last_years_are_told_from_the_first():
    def codes(*actual):
        years = pd.DataFrame({"year": range(2020, 2024), "actual": actual, "expected": [300, 300, 300, 50]})
        return [notice.code for notice in missing_deaths(years)]

    assert codes(200, 190, 210, 2) == ["care_late_deaths_missing"]
    # Deaths followed up for longer than survivors: the years before them lack nothing.
    assert codes(280, 270, 290, 400) == []


def test_deaths_unreported_after_75_are_noticed(small_portfolio, reference):
    old = (small_portfolio["death_date"] - small_portfolio["birth_date"]).dt.days > 75 * 365.25
    lost = old & (small_portfolio.index % 20 > 0)
    ends = {name: small_portfolio[name].mask(lost) for name in ("end_date", "death_date")}
    experience, _ = study(small_portfolio.assign(**ends), reference)
    assert [notice.code for notice in implausible_mortality(experience)] == ["care_implausible_mortality"]
