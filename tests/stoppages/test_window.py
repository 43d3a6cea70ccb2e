from datetime import date

import pytest

from prevoyance.stoppages.window import Window, observation_window
from prevoyance.synthetic.stoppages.insurer import simulate


@pytest.mark.parametrize("relapse_mean", [0, 0.3])
@pytest.mark.parametrize("seed", range(3))
def test_the_window_opens_where_the_extract_was_cut_and_only_then(seed, relapse_mean):
    claims = simulate(seed, 3_000, relapse_mean=relapse_mean).seen().claims
    cut = claims[(claims["exit_date"] >= "2022-01-01") | (claims["exit_reason"] == "invalidity")]
    window = observation_window(cut, None)
    assert window.start == date(2022, 1, 1)
    assert [notice.code for notice in window.notices] == ["window_start_inferred"]
    assert observation_window(cut, date(2010, 1, 1)) == Window(date(2010, 1, 1))
    assert observation_window(claims, None) == Window(None)


def test_the_real_stoppages_open_in_2005(examples, publish, tmp_path):
    text = (examples / "disability.toml").read_text().partition("[experience]")[0]
    (tmp_path / "closing.toml").write_text(
        text.replace('"../', f'"{examples.parent.as_posix()}/') + "[reserves]"
    )
    claims = publish(tmp_path / "closing.toml", report=False).read("claims")
    assert observation_window(claims, None).start == date(2005, 1, 1)
    assert observation_window(claims[claims["occurrence_date"] >= "2005-01-01"], None) == Window(None)


def test_a_cut_in_mid_month_is_not_taken_back_to_its_first_day():
    claims = simulate(0, 30_000).seen().claims
    start = observation_window(claims[claims["exit_date"] >= "2022-03-18"], None).start
    assert date(2022, 3, 18) <= start <= date(2022, 3, 22)
