"""The study in three calls on a frame of lives, outside a run."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from prevoyance.base.errors import DataError
from prevoyance.base.warnings import Notice
from prevoyance.care.laws import CareLaws, reference_rates
from prevoyance.care.lives import Histories
from prevoyance.care.projection import project
from prevoyance.care.rate_frames import rate_table
from prevoyance.care.rates import healthy_experience
from prevoyance.care.reserves import reserve_table, value, with_amounts
from prevoyance.care.settings import DEFAULTS, CareSettings
from prevoyance.care.staying import staying_experience


@dataclass(frozen=True)
class CareExperience:
    """What `estimate_laws` returns.

    Attributes:
        laws: The three laws, graduated and extended to every age.
        rates: The table `care_rates`: events, years of exposure, and crude and graduated yearly rates, by
            transition, sex and age.
        notices: What the reader must know about the laws.
    """

    laws: CareLaws
    rates: pd.DataFrame
    notices: tuple[Notice, ...]


@dataclass(frozen=True)
class CareValuation:
    """What `value_members` returns. Amounts are in the currency of the premiums and annuities.

    Attributes:
        reserves: One row for each member in force, under the lives' own index: `psc` for one in care; for a
            healthy one, the commitments `insurer` and `member`, their difference `prc_unfloored`, and `prc`.
        cash_flows: One row a year from the valuation date: expected premiums net of their loading, annuities
            with their expenses, their present values, and the `reserve` at the start of the year.
        notices: What the reader must know about the valuation.
    """

    reserves: pd.DataFrame
    cash_flows: pd.DataFrame
    notices: tuple[Notice, ...]


def estimate_laws(
    lives: pd.DataFrame,
    as_of: date,
    mortality: pd.DataFrame,
    settings: CareSettings = DEFAULTS,
    seed: int = 0,
) -> CareExperience:
    """Estimate incidence, healthy mortality and mortality in care, for each sex.

    Args:
        lives: One row a member, as in the extract `care_lives`: `birth_date`, `sex` ("M" or "F") and
            `start_date`; where they apply, `care_start_date`, `death_date`, `end_date` and `end_reason`.
        as_of: The last day observed. Later dates count as not yet known.
        mortality: The reference table (`sex`, `age`, `lx`) up to age 95 at least, for the ages and the years
            in care that have too little data.
        settings: The observation window, the graduation and the thresholds for pooling.
        seed: Draws the groups of lives that are held out to score the methods.

    Returns:
        The laws, with the crude rates behind them.

    Raises:
        DataError: If the data is too thin for one of the three laws.

    Example:
        >>> from prevoyance.synthetic.care import seen, simulate
        >>> lives = seen(simulate(seed=1, members=20_000))
        >>> ages = np.arange(111)
        >>> table = pd.DataFrame({"age": ages, "lx": 1e5 * np.exp(-1e-4 * 1.1**ages)})
        >>> mortality = pd.concat([table.assign(sex="M"), table.assign(sex="F")])
        >>> laws = estimate_laws(lives, date(2025, 12, 31), mortality).laws
        >>> round(float(laws.incidence[1, 85 - 16]), 2)  # women aged 85
        0.01
    """
    histories, reference = Histories(lives, as_of), reference_rates(mortality)
    histories.check_ages_are_in(mortality, settings.window_start)
    healthy = healthy_experience(histories.healthy(settings.window_start), reference, settings, seed)
    staying = staying_experience(histories.stays(settings.window_start), reference, settings)
    notices = (*healthy.notices, *staying.notices)
    rates = healthy.rates("incidence"), healthy.rates("healthy_death"), staying.care_death
    if any(np.isnan(law).any() for law in rates):
        raise DataError(" ".join(notice.en for notice in notices if notice.code == "care_not_estimated"))
    return CareExperience(CareLaws(*rates), rate_table(healthy, reference), notices)


def value_members(
    lives: pd.DataFrame, as_of: date, laws: CareLaws, settings: CareSettings = DEFAULTS
) -> CareValuation:
    """The claims reserve (PSC) and the reserve for increasing risk (PRC) of the members in force.

    Args:
        lives: As for `estimate_laws`, with `annual_annuity` and `annual_premium`. A blank amount takes the
            mean of the others; without any premium, only the members in care are valued.
        as_of: The valuation date.
        laws: The three laws, estimated or given.
        settings: The technical rate, lapses and the contract's terms: instalments, deductible, waiting
            period, premium scale, loadings, indexation and the period of death.

    Returns:
        The reserves member by member, and their cash flows by year.

    Raises:
        DataError: If no annuity is given, or an amount is negative.

    Example:
        >>> laws = CareLaws(np.full((2, 95), 0.01), np.full((2, 95), 0.04), np.full((2, 95, 106), 0.25))
        >>> lives = pd.DataFrame({"sex": ["F", "M"], "annual_premium": 200.0, "annual_annuity": 6000.0})
        >>> lives["birth_date"] = pd.to_datetime(["1940-05-01", "1960-05-01"])
        >>> lives["start_date"] = pd.to_datetime("2012-01-01")
        >>> lives["care_start_date"] = pd.to_datetime(["2024-03-01", None])
        >>> reserves = value_members(lives, date(2025, 12, 31), laws).reserves
        >>> reserves[["psc", "prc"]].round(-1).to_numpy().tolist()
        [[23750.0, 0.0], [0.0, 400.0]]
    """
    members, notices = with_amounts(Histories(lives, as_of).members())
    if members is None:
        raise DataError(notices[0].en)
    reserves = reserve_table(members, value(members, laws, settings))
    return CareValuation(
        reserves.set_axis(lives.index[members.life]), project(members, laws, settings), notices
    )
