"""Discount factors from a flat rate or a curve of spot rates."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.errors import DataError

_LARGEST_RATE = 0.25


@dataclass(frozen=True, eq=False)
class Discount:
    """Yearly compounded spot `rates` at `maturities` (years), seen `elapsed_years` after the curve's date."""

    maturities: FloatArray
    rates: FloatArray
    elapsed_years: float = 0.0

    @classmethod
    def flat(cls, rate: float) -> Self:
        """v(t) = (1 + rate)^-t."""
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
        """Every spot rate moved by `shift`."""
        return replace(self, rates=self.rates + shift)

    def forward(self, years: float) -> Self:
        """The curve that this one implies for `years` later: v(years + t) / v(years)."""
        return replace(self, elapsed_years=self.elapsed_years + years)

    def _log_accumulation(self, years: FloatArray) -> FloatArray:
        knots = np.concatenate([[0.0], self.maturities])
        logs = np.concatenate([[0.0], self.maturities * np.log1p(self.rates)])
        last_forward = (logs[-1] - logs[-2]) / (knots[-1] - knots[-2])
        return np.interp(years, knots, logs) + last_forward * np.maximum(years - knots[-1], 0)
