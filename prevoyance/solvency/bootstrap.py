"""The bootstrap of the Kaplan-Meier annual rates.

Claims with the same entry, exit and cause are exchangeable, so resampling claims is one multinomial draw over
those cells. `scipy.stats.bootstrap` resamples rows, which costs a hundred times more on a large portfolio.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.dates import LAST_DAY
from prevoyance.base.errors import DataError, SettingsError
from prevoyance.base.parallel import Mapper, seeds, serial
from prevoyance.rules.solvency_ii import CONFIDENCE_LEVEL
from prevoyance.solvency.rates import TRANSITIONS, AnnualRates, by_cell, kaplan_meier_rates, product_limit
from prevoyance.stoppages.observations import CAUSES, Observations

MAX_REPLICATES = 100_000
CONVERGENCE_STEP = 50
_CHUNK = 250
_QUANTILES = (round(1 - CONFIDENCE_LEVEL.value, 12), CONFIDENCE_LEVEL.value)
_DAYS = LAST_DAY + 1
_SMALL_CELL = 8
"""Up to this many claims, picking them one by one is cheaper than a binomial draw for their cell."""


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """`draws` has shape (replicates, 2, 3); `rates` holds their mean and standard deviation."""

    draws: FloatArray
    rates: AnnualRates

    def convergence(self) -> pd.DataFrame:
        """Mean, standard deviation, and 0.5% and 99.5% quantiles after every 50 replicates, and after all."""
        frames = []
        for count in [*range(CONVERGENCE_STEP, len(self.draws), CONVERGENCE_STEP), len(self.draws)]:
            so_far = self.draws[:count]
            lower, upper = np.quantile(so_far, _QUANTILES, axis=0)
            values = {"mean": so_far.mean(axis=0), "sd": so_far.std(axis=0, ddof=1)}
            frames.append(by_cell(TRANSITIONS, **values, lower=lower, upper=upper).assign(replicates=count))
        return pd.concat(frames).sort_values(["transition", "year", "replicates"], ignore_index=True)


@dataclass(frozen=True, eq=False)
class _Units:
    """What is resampled: the large cells, then each claim of the small ones.

    `leaving` is kind × _DAYS + exit day, where kind is a position in TRANSITIONS, or 2 for any other exit.
    `shares` has one element per large cell and a last one for all the small cells together.
    """

    entry: IntArray
    leaving: IntArray
    shares: FloatArray
    claims: int


def bootstrap_rates(
    claims: Observations, replicates: int = 5000, seed: int = 0, mapper: Mapper = serial
) -> Bootstrap:
    """Resample the claims with replacement, and repeat `kaplan_meier_rates`.

    Args:
        claims: from `prevoyance.disability.observe_claims`.
        replicates: from 2 to 100,000.
        seed: of the draws.
        mapper: spreads the replicates over workers; the draws do not depend on it.

    Returns:
        `draws`, shape (replicates, 2, 3); `rates`, with their mean as `rate` and their standard deviation as `se`;
        and `convergence()`.

    >>> from prevoyance.disability import observe_claims
    >>> frame = pd.DataFrame({"age": 40.0, "occurrence_date": pd.date_range("2012-01-01", "2025-12-31")})
    >>> frame["exit_date"] = frame["occurrence_date"] + pd.to_timedelta(frame.index * 37 % 1090, unit="D")
    >>> frame["exit_reason"] = np.where(frame.index % 7, "recovered", "invalidity")
    >>> claims = observe_claims(frame)
    >>> bootstrap_rates(claims, replicates=200).rates.rate[:, 0].round(2).tolist()
    [0.06, 0.3]
    """
    if not 2 <= replicates <= MAX_REPLICATES:
        raise SettingsError(f"replicates is {replicates}; give a number from 2 to {MAX_REPLICATES:,}.")
    if not len(claims):
        raise DataError("There is no claim to resample.")
    sizes = np.diff([*range(0, replicates, _CHUNK), replicates])
    chunks = zip(seeds(seed, "solvency bootstrap", len(sizes)), sizes.tolist(), strict=True)
    draws = np.concatenate(mapper(_draw_chunk, list(chunks), shared=_units(claims), label="Bootstrap"))
    summary = {"rate": draws.mean(axis=0), "se": draws.std(axis=0, ddof=1)}
    return Bootstrap(draws, replace(kaplan_meier_rates(claims), method="bootstrap", **summary))


def _units(claims: Observations) -> _Units:
    kind = np.select([claims.cause == CAUSES[name] for name in TRANSITIONS], [0, 1], default=2)
    cells, counts = np.unique((kind * _DAYS + claims.exit) * _DAYS + claims.entry, return_counts=True)
    large = counts > _SMALL_CELL
    leaving, entry = np.divmod(np.append(cells[large], np.repeat(cells[~large], counts[~large])), _DAYS)
    shares = np.append(counts[large], counts[~large].sum()) / len(claims)
    return _Units(entry, leaving, shares, len(claims))


def _draw_chunk(chunk: tuple[np.random.SeedSequence, int], units: _Units) -> FloatArray:
    seed, count = chunk
    rng = np.random.default_rng(seed)
    large = units.shares.size - 1
    singles = units.entry.size - large
    # Without small cells, rounding must not be able to send a claim to their empty share.
    shares = units.shares if singles else units.shares[:-1]
    weights = np.empty(units.entry.size)
    entered, left = np.empty((count, _DAYS)), np.empty((count, 3 * _DAYS))
    for replicate in range(count):
        drawn = rng.multinomial(units.claims, shares)
        weights[:large] = drawn[:large]
        if singles:
            weights[large:] = np.bincount(rng.integers(singles, size=drawn[-1]), minlength=singles)
        entered[replicate] = np.bincount(units.entry, weights, _DAYS)
        left[replicate] = np.bincount(units.leaving, weights, 3 * _DAYS)
    by_kind = left.reshape(count, 3, _DAYS)
    at_risk = (entered - by_kind.sum(axis=1)).cumsum(axis=1)[:, None, :-1]
    return product_limit(at_risk, by_kind[:, :2, 1:])
