"""Makeham mortality laws of the synthetic insurer. They are illustrative, not a published table."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prevoyance.base.arrays import FloatArray


@dataclass(frozen=True)
class Makeham:
    """Force of mortality mu(x) = a + b c^x a year, at exact age x."""

    a: float
    b: float
    c: float

    def force(self, age: ArrayLike) -> FloatArray:
        """mu(x), a year."""
        return self.a + self.b * self.c ** np.asarray(age, dtype=float)

    def cumulative_force(self, age: ArrayLike) -> FloatArray:
        """Integral of mu from birth: a x + b (c^x - 1) / ln c."""
        x = np.asarray(age, dtype=float)
        return self.a * x + self.b * (self.c**x - 1) / np.log(self.c)

    def survival(self, age: ArrayLike) -> FloatArray:
        """Probability at birth of reaching each exact age."""
        return np.exp(-self.cumulative_force(age))

    def table(self, radix: int = 100_000, last_age: int = 120) -> pd.DataFrame:
        """Columns `age` and `lx`, in whole lives as tables are published, down to the first zero."""
        ages = np.arange(last_age + 1)
        lx = np.round(radix * self.survival(ages))
        lx[-1] = 0
        end = int(np.argmax(lx == 0)) + 1
        return pd.DataFrame({"age": ages[:end], "lx": lx[:end]})

    def by_generation(self, generations: range, radix: int = 100_000, last_age: int = 120) -> pd.DataFrame:
        """Survivors by age (rows) and year of birth. This law is that of 1940; mortality then falls by 1% a year."""
        ages, level = np.arange(last_age + 1), 0.99 ** (np.array(generations) - 1940)
        lx = np.round(radix * np.exp(-np.outer(self.cumulative_force(ages), level))).astype(int)
        lx[-1] = 0
        return pd.DataFrame(lx, ages, generations)


MALE = Makeham(a=6e-4, b=2.6e-5, c=1.1)
FEMALE = Makeham(a=3e-4, b=4.5e-6, c=1.115)
BY_SEX = {"M": MALE, "F": FEMALE}
