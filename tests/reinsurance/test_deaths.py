"""Death covers, against a plain simulation and sums written apart, and from a closing file."""

import json
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from prevoyance.base.errors import DataError, SettingsError
from prevoyance.config.reading import read_closing
from prevoyance.reinsurance import (
    AnnuityBasis,
    Laws,
    Programme,
    QuotaShare,
    Surplus,
    build_portfolio,
    exact,
    integrate,
    simulate,
)
from prevoyance.report.page import Page
from prevoyance.report.sections.reinsurance import section
from prevoyance.survival import ParametricLaw
from prevoyance.synthetic.mortality import BY_SEX

AS_OF = date(2025, 12, 31)
AGES = np.arange(111)
# A fifth of men and a tenth of women die each year, so that a stoppage and a death often meet.
FRAIL = pd.concat(
    [pd.DataFrame({"sex": sex, "age": AGES, "lx": p**AGES}) for sex, p in (("M", 0.8), ("F", 0.9))]
)
MORTALITY = pd.concat([law.table().assign(sex=sex) for sex, law in BY_SEX.items()])
CAPITALS = pd.DataFrame(
    [("A", 60_000, None), ("A", 20_000, 65), ("B", 450_000, None), ("C", 1e6, 60), ("E", 150_000, None)],
    columns=["insured_id", "death_capital", "end_age"],
).assign(guarantee="death")
"""A's reach a layer only with a stoppage, C's has ended, D has none, and E has nothing else."""
DYING = {"A": (0.2, 80_000), "B": (0.1, 450_000), "C": (0, 0), "D": (0, 0), "E": (0.1, 150_000)}


@pytest.fixture(scope="module")
def people(lives):
    fifth = pd.DataFrame({"insured_id": ["E"], "birth_date": pd.to_datetime(["1955-05-05"])})
    return pd.concat([lives, fifth], ignore_index=True).assign(sex=["M", "F", "M", None, "F"])


@pytest.fixture(scope="module")
def with_deaths(people, covers):
    def build(annuities=None, capitals=CAPITALS, **options):
        every = pd.concat([covers, capitals], ignore_index=True)
        return build_portfolio(people, every, AS_OF, annuities=annuities, **{"mortality": FRAIL, **options})

    return build


def stoppage_costs(covers, name, age):
    """Daily benefits and undiscounted annuities of one head, on each day of exit."""
    days, own = np.arange(1096), covers[covers["insured_id"] == name]
    daily, annuities = np.zeros((2, 1096))
    for cover in own.fillna({"max_days": 1095, "end_age": 62}).itertuples():
        if cover.guarantee == "incapacity":
            daily += cover.daily_benefit * np.clip(days - cover.deductible_days, 0, cover.max_days)
        else:
            annuities += cover.annual_annuity * np.maximum(cover.end_age - age - days / 365.25, 0)
    return daily, annuities


def test_exact_moments_equal_a_sum_over_every_outcome(with_deaths, covers, laws, programme):
    portfolio, bands = with_deaths(), {"gross": (0, np.inf), "low": (1e5, 2e5), "high": (4e5, np.inf)}
    stopping = np.append(0.3 * laws.outcomes[0, 0].ravel(), 0.7)
    sums, split = {band: np.zeros(2) for band in bands}, np.zeros(3)
    for name, age in portfolio.heads[["insured_id", "age"]].to_numpy():
        (daily, annuities), (dying, capital) = stoppage_costs(covers, name, age), DYING[name]
        cost = np.concatenate([daily, daily + annuities, [0]])
        split += stopping[:-1] @ np.tile(daily, 2), stopping[1096:-1] @ annuities, dying * capital
        chances = np.outer([1 - dying, dying], stopping)
        for band, (priority, limit) in bands.items():
            loss = np.clip(np.array([cost, cost + capital]) - priority, 0, limit)
            mean = (chances * loss).sum()
            sums[band] += mean, (chances * loss**2).sum() - mean**2
    for gross in (True, False):
        for band, integral in integrate(portfolio, laws, programme, gross=gross).items():
            assert [integral.mean, integral.sd**2] == pytest.approx(sums[band], rel=1e-10)
    table = exact.check(simulate(portfolio, laws, programme, 100_000), portfolio, laws).guarantees
    assert table["exact_mean"].tolist() == pytest.approx(split, rel=1e-10)
    assert (abs(table["mean"] - split) < 3 * table["mc_error"]).all()


@pytest.mark.parametrize("layers_only", [False, True])
def test_years_have_the_law_of_a_plain_simulation(with_deaths, covers, laws, programme, layers_only):
    portfolio, years, rng = with_deaths(), 200_000, np.random.default_rng(1)
    plain = {name: np.zeros(years) for name in ("gross", "low", "high", "low_apart")}
    for name, age in portfolio.heads[["insured_id", "age"]].to_numpy():
        (daily, annuities), (dying, capital) = stoppage_costs(covers, name, age), DYING[name]
        days = rng.choice(1096, years, p=laws.outcomes[0, 0].sum(axis=0))
        stoppage = (rng.random(years) < 0.3) * (daily[days] + (rng.random(years) < 0.1) * annuities[days])
        death = (rng.random(years) < dying) * capital
        plain["gross"] += stoppage + death
        plain["low"] += np.clip(stoppage + death - 1e5, 0, 2e5)
        plain["high"] += np.maximum(stoppage + death - 4e5, 0)
        plain["low_apart"] += np.clip(stoppage - 1e5, 0, 2e5) + np.clip(death - 1e5, 0, 2e5)
    ours = simulate(portfolio, laws, programme, years, layers_only=layers_only).accounts()
    for name in set(ours) - {"retained"}:
        assert abs(ours[name].mean() - plain[name].mean()) < 3 * plain[name].std() * (2 / years) ** 0.5
        assert stats.ks_2samp(ours[name].round(2), plain[name].round(2)).pvalue > 0.001
    # The same test rejects a layer that saw the stoppage and the death as two claims.
    assert stats.ks_2samp(ours["low"].round(2), plain["low_apart"].round(2)).pvalue < 0.001


@settings(max_examples=10)
@given(st.floats(0.01, 10), st.floats(0.1, 5), st.booleans(), st.booleans())
def test_any_deaths_balance_and_agree_with_the_transform(
    with_deaths, tables, laws, programme, multiple, size, draw_time, layers_only
):
    capitals = CAPITALS.assign(death_capital=size * CAPITALS["death_capital"])
    annuities = AnnuityBasis(tables, 0.01, draw_time=draw_time)
    portfolio = with_deaths(annuities, capitals, mortality_multiple=multiple)
    treaties = Programme(
        layers=programme.layers, surplus=Surplus(retention=8e5), quota_share=QuotaShare(share=0.1)
    )
    simulation = simulate(portfolio, laws, treaties, 20_000, layers_only=layers_only)
    assert exact.check(simulation, portfolio, laws).notices == ()
    if not layers_only:
        accounts = simulation.accounts()
        gross = accounts.pop("gross")
        np.testing.assert_allclose(sum(accounts.values()), gross, rtol=1e-12)
        np.testing.assert_allclose(sum(simulation.guarantees.values()), gross, rtol=1e-12)


def test_death_covers_leave_the_simulated_stoppages_as_they_are(with_deaths, laws, programme):
    before, after = (
        simulate(with_deaths(capitals=CAPITALS[rows]), laws, programme, 60_000).guarantees
        for rows in (slice(0), slice(4))
    )
    np.testing.assert_array_equal(after["invalidity"], before["invalidity"])
    np.testing.assert_allclose(after["incapacity"], before["incapacity"], atol=1e-6)
    assert not before["death"].any() and after["death"].any()


def test_without_death_covers_the_years_are_those_of_the_first_release(portfolio, laws, programme):
    full, layers = (simulate(portfolio, laws, programme, 60_000, layers_only=flag) for flag in (False, True))
    assert [full.totals.gross.sum(), layers.losses["low"].sum()] == pytest.approx(
        [3755677349.5061064, 1322040820.2991996], rel=1e-13
    )


def test_the_capital_counts_in_the_sum_insured_of_a_surplus(with_deaths, laws):
    portfolio = with_deaths()
    heads = portfolio.arrays(portfolio.law_rows(laws), Programme(surplus=Surplus(retention=50_000)))
    assert heads.surplus_share[portfolio.heads["insured_id"] == "E"] == pytest.approx(2 / 3)


def test_the_probability_is_the_multiple_of_the_table_from_the_valuation_date(with_deaths):
    portfolio = with_deaths(mortality=MORTALITY, mortality_multiple={"M": 0.5, "F": 2})
    ages, found = portfolio.heads.set_index("insured_id")["age"], portfolio.deaths.probability
    for name, sex, multiple in (("A", "M", 0.5), ("E", "F", 2)):
        start, end = BY_SEX[sex].survival([ages[name] - 0.5, ages[name] + 0.5])
        assert found[ages.index.get_loc(name)] == pytest.approx(multiple * (1 - end / start), rel=5e-3)


def test_round_capitals_raise_no_false_alarm():
    """Their totals fall on a lattice, which the transform blurs."""
    lives = pd.DataFrame({"insured_id": range(1500), "birth_date": pd.Timestamp("1980-01-01"), "sex": "F"})
    covers = lives[["insured_id"]].assign(guarantee="death", death_capital=[3e5] + [1e5] * 1499)
    portfolio = build_portfolio(lives, covers, AS_OF, mortality=FRAIL)
    laws = Laws.given(0, ParametricLaw("weibull", 1, 1))
    check = exact.check(simulate(portfolio, laws, Programme(), 200_000), portfolio, laws)
    assert check.notices == () and check.gaps["exact_mean"][0] == pytest.approx(0.1 * 1502e5)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"mortality": None}, SettingsError, "Give `mortality_male` in"),
        ({"mortality": FRAIL.query("sex == 'M'")}, SettingsError, "2 head.* Give `mortality_female`"),
        ({"mortality": FRAIL.query("age >= 40")}, DataError, "from age 40 to 110.*'B', aged 35"),
        ({"mortality": FRAIL.query("age <= 70")}, DataError, "from age 0 to 70.*'E', aged 71"),
        ({"mortality": FRAIL.assign(lx=1 - FRAIL["lx"])}, DataError, "never rise"),
        ({"mortality_multiple": 60}, SettingsError, "Write 0.6 for 60%"),
        ({"mortality_multiple": {"M": 1}}, SettingsError, "each of M and F"),
        ({"capitals": CAPITALS.assign(insured_id="D")}, DataError, "no sex .* insured_id 'D'"),
        ({"capitals": CAPITALS.assign(death_capital=-1)}, DataError, "a negative death_capital"),
    ],
)
def test_what_a_death_cover_lacks_is_named(with_deaths, options, error, message):
    with pytest.raises(error, match=message):
        with_deaths(**options)


def test_a_capital_on_another_guarantee_is_said_not_to_be_priced(people, covers):
    portfolio = build_portfolio(people, covers.assign(death_capital=1e5), AS_OF)
    assert portfolio.deaths is None and portfolio.notices[0].en.startswith("4 heads have a `death_capital`")


DEATHS_ALONE = """as_of = 2025-12-31
extracts = { lives = { path = "lives.csv" }, covers = { path = "covers.csv" } }
tables = { mortality_male = "M.csv", mortality_female = "F.csv" }
[reinsurance]
years = 50000
parameter_draws = 10
mortality_multiple = { M = 2, F = 3 }
layers = [{ name = "XS", priority = 100000, limit = 300000, premium = 3000 }]
optimisation = {}
"""


@pytest.fixture
def closing(people, tmp_path):
    def write(text, covers=CAPITALS):
        people.to_csv(tmp_path / "lives.csv", index=False)
        covers.to_csv(tmp_path / "covers.csv", index=False)
        for sex, law in BY_SEX.items():
            law.table().astype(int).to_csv(tmp_path / f"{sex}.csv", index=False)
        (tmp_path / "closing.toml").write_text(text)
        return tmp_path / "closing.toml"

    return write


def test_death_covers_alone_need_no_claims_and_no_laws(closing, people, publish, cli, tmp_path):
    results = publish(closing(DEATHS_ALONE), warehouse=tmp_path / "warehouse", report=False)
    portfolio = build_portfolio(
        people, CAPITALS, AS_OF, mortality=MORTALITY, mortality_multiple={"M": 2, "F": 3}
    )
    dying, capital = portfolio.deaths.probability, portfolio.deaths.capital
    split = results.read("treaty_guarantees").set_index("guarantee")
    assert split["exact_mean"].tolist() == pytest.approx([0, 0, dying @ capital])
    assert split["mean"].tolist() == [0, 0, results.read("treaty_prices")["mean"][0]]
    codes = set(results.read("warnings").query("study == 'reinsurance'")["code"])
    assert codes == {"no_parameter_uncertainty"} and results.has("treaty_optimum")

    options = "--priority", 140_000, "--format", "json", "--warehouse", tmp_path / "warehouse"
    (price,) = json.loads(cli("reprice", *options).out)
    assert abs(price["mean"] - dying @ np.maximum(capital - 140_000, 0)) < 3 * price["mc_error"]
    page = Page("fr")
    section.write(page, results)
    text = " ".join(block.text for block in page.blocks)
    assert "Têtes ayant un capital décès" in text and "qui attendent" not in text


def test_stoppage_covers_still_need_claims_or_laws(closing, covers, publish):
    with pytest.raises(SettingsError, match="has no claims to calibrate on"):
        publish(closing(DEATHS_ALONE, pd.concat([covers, CAPITALS])), report=False)


@pytest.mark.parametrize("multiple", ["60", "0", "{ M = 0.6 }", "{ H = 0.6, F = 0.7 }"])
def test_a_wrong_multiple_is_refused_before_any_work(closing, multiple):
    with pytest.raises(SettingsError, match="mortality_multiple"):
        read_closing(closing(DEATHS_ALONE.replace("{ M = 2, F = 3 }", multiple)))
