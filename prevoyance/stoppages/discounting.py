"""Discount factors from a flat rate or a curve of spot rates."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.errors import DataError
from prevoyance.stoppages.terms import ClaimTerms

_LARGEST_RATE = 0.25


@dataclass(frozen=True, eq=False)
class Discount:
    """How future payments are discounted. Build one with `Discount.flat` or `Discount.from_curve`.

    Attributes:
        maturities: increasing, in years.
        rates: the yearly compounded spot rates at those maturities, as fractions.
        elapsed_years: how long after the curve's date it is seen; see `forward`.

    >>> Discount.flat(0.02).factors(np.array([1, 10])).round(4).tolist()
    [0.9804, 0.8203]
    >>> curve = Discount.from_curve(pd.DataFrame({"maturity": [1, 2], "rate": [0.02, 0.03]}))
    >>> curve.forward(1).factors(np.array([1])).round(4).tolist()
    [0.9614]
    """

    maturities: FloatArray
    rates: FloatArray
    elapsed_years: float = 0.0

    @classmethod
    def flat(cls, rate: float) -> Self:
        """v(t) = (1 + rate)^-t, with `rate` a yearly fraction: 0.005 is 0.5%."""
        return cls(np.array([1.0]), np.array([float(rate)]))

    @classmethod
    def from_curve(cls, curve: pd.DataFrame) -> Self:
        """From a frame (maturity, rate): maturities in years, rates as fractions (0.02 is 2%)."""
        points = curve[curve["maturity"] != 0].sort_values("maturity")
        maturities, rates = points["maturity"].to_numpy(dtype=float), points["rate"].to_numpy(dtype=float)
        if not len(points):
            raise DataError("The yield curve is empty. Give one line per maturity, with its spot rate.")
        bad = ~(np.diff(maturities, prepend=0) > 0) | ~(np.abs(rates) <= _LARGEST_RATE)
        if bad.any():
            raise DataError(
                f"The yield curve has rate {rates[bad][0]:g} at maturity {maturities[bad][0]:g}. Give each "
                "positive maturity once, in years, with its rate as a fraction (0.02 for 2%)."
            )
        return cls(maturities, rates)

    def factors(self, years: FloatArray) -> FloatArray:
        """Value today of 1 paid after `years`.

        Forward rates are constant between maturities, and the last one carries on beyond the curve.
        """
        start = self._log_accumulation(np.array(self.elapsed_years))
        return np.exp(start - self._log_accumulation(np.asarray(years) + self.elapsed_years))

    def shifted(self, shift: float) -> Self:
        """Every spot rate moved by `shift`, a fraction: 0.01 is one point."""
        return replace(self, rates=self.rates + shift)

    def forward(self, years: float) -> Self:
        """The curve that this one implies for `years` later: v(years + t) / v(years)."""
        return replace(self, elapsed_years=self.elapsed_years + years)

    def _log_accumulation(self, years: FloatArray) -> FloatArray:
        knots = np.concatenate([[0.0], self.maturities])
        logs = np.concatenate([[0.0], self.maturities * np.log1p(self.rates)])
        last_forward = (logs[-1] - logs[-2]) / (knots[-1] - knots[-2])
        return np.interp(years, knots, logs) + last_forward * np.maximum(years - knots[-1], 0)


@dataclass(frozen=True, eq=False)
class TechnicalRate(Discount):
    """A flat rate that gives way to each claim's own, moved by `shift`."""

    shift: float = 0.0

    def shifted(self, shift: float) -> Self:
        return replace(super().shifted(shift), shift=self.shift + shift)


def own_rates(discount: Discount | None, own: ClaimTerms | None) -> FloatArray | None:
    """The rate of each claim; None where one discounting serves them all."""
    if own is None or not isinstance(discount, TechnicalRate):
        return None
    return own.rate + discount.shift if discount.shift else own.rate
