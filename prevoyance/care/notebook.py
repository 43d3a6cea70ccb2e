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
    """The three laws, the table `care_rates`, and what the reader must know about them."""

    laws: CareLaws
    rates: pd.DataFrame
    notices: tuple[Notice, ...]


@dataclass(frozen=True)
class CareValuation:
    """`reserves` has one row for each member in force, under the lives' own index; `cash_flows` one a year."""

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
    """From the columns of `care_lives` and a reference table (sex, age, lx). Refuses data that lacks a law."""
    histories, reference = Histories(lives, as_of), reference_rates(mortality)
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
    """The PSC and PRC of the lives in force at `as_of`, and their cash flows."""
    members, notices = with_amounts(Histories(lives, as_of).members())
    if members is None:
        raise DataError(notices[0].en)
    reserves = reserve_table(members, value(members, laws, settings))
    return CareValuation(
        reserves.set_axis(lives.index[members.life]), project(members, laws, settings), notices
    )
