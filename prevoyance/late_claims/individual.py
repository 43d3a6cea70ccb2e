"""Individual reserving: RBNS claim by claim, plus IBNR as late counts times their cost."""

from dataclasses import dataclass, replace
from math import inf

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray, IntArray
from prevoyance.base.errors import DataError
from prevoyance.base.parallel import Mapper, seeds, serial
from prevoyance.base.warnings import Notice
from prevoyance.late_claims import warnings
from prevoyance.late_claims.base_table import StayingTable
from prevoyance.late_claims.boosting import Model, TreeOptions
from prevoyance.late_claims.examples import Horizons, past_examples
from prevoyance.late_claims.frequency import LateCounts, covering_exposure, history_months, late_counts
from prevoyance.late_claims.periods import Periods, month_number
from prevoyance.late_claims.portfolio import Portfolio
from prevoyance.late_claims.ranges import lognormal_range
from prevoyance.late_claims.rbns import Rbns, fit_rbns
from prevoyance.late_claims.severity import Severity, fit_severity, stand_ins
from prevoyance.late_claims.triangle import TOTAL

LEAST_MONTHS = 18
LEAST_CLAIMS = 200
_ROWS_GROW_FROM_CLAIMS = 100_000
_MOSTLY_CHAINED = 0.6
_MATERIAL = 0.01
_STILL_PAYING = 0.03
_DEFAULT_TREES = TreeOptions()
_YEARS = Periods()


@dataclass(frozen=True, eq=False)
class IndividualReserves:
    """What is expected within the span asked for. `rbns.reserve` follows the order of `portfolio.claim_ids`."""

    portfolio: Portfolio
    rbns: Rbns
    late: LateCounts
    severity: Severity
    notices: tuple[Notice, ...]

    @property
    def ibnr(self) -> FloatArray:
        """By cell of `late`."""
        return self.late.count * self.severity.cost

    @property
    def total_rbns(self) -> float:
        return float(self.rbns.reserve.sum())

    @property
    def total_ibnr(self) -> float:
        return float(self.ibnr.sum())

    @property
    def total(self) -> float:
        return self.total_rbns + self.total_ibnr

    @property
    def late_count(self) -> float:
        return float(self.late.count.sum())

    @property
    def se(self) -> float:
        """Standard error of the total."""
        return float(
            np.sqrt(self._variance(self.total_rbns, self.rbns.process_variance.sum(), self.total_ibnr))
        )

    def _variance(
        self, rbns: FloatArray | float, process: FloatArray | float, ibnr: FloatArray | float
    ) -> FloatArray:
        """Of a share of the reserve. The errors of level of RBNS and IBNR are taken as half correlated."""
        on_rbns = np.sqrt(self.rbns.shared_variance) * np.abs(rbns) / max(abs(self.total_rbns), 1e-9)
        on_cost, on_count = self.severity.relative_error * np.abs(ibnr), self.late.relative_error * ibnr
        own = process + self.severity.dispersion * np.abs(ibnr)
        return own + on_rbns**2 + on_cost**2 + on_rbns * on_cost + on_count**2

    @property
    def late_months(self) -> IntArray:
        """The calendar month in which the claims of each cell of `late` occur."""
        months = month_number(self.portfolio.valuation) + self.late.origin
        return np.maximum(months, self.portfolio.occurrence_month.min())

    def by_origin(self, periods: Periods = _YEARS) -> pd.DataFrame:
        """Columns origin, rbns, ibnr, late_count and se, for every period from that of the first claim."""
        reported, late = periods.index(self.portfolio.occurrence_month), periods.index(self.late_months)
        origins = range(reported.min(), periods.index(month_number(self.portfolio.valuation)) + 1)

        def total(index: IntArray, values: FloatArray) -> FloatArray:
            return np.bincount(index - origins.start, values, len(origins)).astype(float)

        rbns, ibnr = total(reported, self.rbns.reserve), total(late, self.ibnr)
        return pd.DataFrame(
            {
                "origin": [periods.label(index) for index in origins],
                "rbns": rbns,
                "ibnr": ibnr,
                "late_count": total(late, self.late.count),
                "se": np.sqrt(self._variance(rbns, total(reported, self.rbns.process_variance), ibnr)),
            }
        )

    def with_total(self, periods: Periods = _YEARS) -> pd.DataFrame:
        """`by_origin`, and a last row for the total."""
        by_origin = self.by_origin(periods)
        total = {"origin": TOTAL, **by_origin[["rbns", "ibnr", "late_count"]].sum(), "se": self.se}
        return pd.concat([by_origin, pd.DataFrame([total])])

    def late_by_segment(self, periods: Periods = _YEARS) -> pd.DataFrame:
        """Columns segment, origin, late_count and ibnr."""
        late = {
            "segment": np.array(self.portfolio.segment_names)[self.late.segment],
            "origin": periods.labels(self.late_months),
            "late_count": self.late.count,
            "ibnr": self.ibnr,
        }
        return pd.DataFrame(late).groupby(["segment", "origin"], as_index=False).sum()

    def by_claim(self, claims: pd.DataFrame, periods: Periods = _YEARS) -> pd.DataFrame:
        """`claims`, in the portfolio's order, with their origin, rbns and is_open (blank without exit dates)."""
        return claims.assign(
            origin=periods.labels(self.portfolio.occurrence_month),
            is_open=np.isinf(self.portfolio.exit) if self.portfolio.has_exits else None,
            rbns=self.rbns.reserve,
        )

    def range(self, level: float = 0.9) -> tuple[float, float]:
        return lognormal_range(self.total, self.se, level)

    @property
    def models(self) -> dict[str, Model]:
        folds = {f"rbns_fold_{fold}": model for fold, model in enumerate(self.rbns.models)}
        return folds | {"frequency": self.late.model, "severity": self.severity.model}


def missing_history(portfolio: Portfolio) -> Notice | None:
    """Why the model cannot be fitted, if it cannot."""
    reported = -portfolio.report.min(initial=0)
    months = int(min(history_months(portfolio), np.ceil(reported)))
    paid = int(np.count_nonzero(np.diff(portfolio.first_payment)[~portfolio.taken_over]))
    earlier = int(np.count_nonzero(portfolio.report <= -LEAST_MONTHS / 2))
    if months >= LEAST_MONTHS and paid >= LEAST_CLAIMS and earlier >= LEAST_CLAIMS / 4:
        return None
    return warnings.individual_skipped(portfolio.valuation, months, paid, earlier, LEAST_MONTHS, LEAST_CLAIMS)


def individual_reserves(
    portfolio: Portfolio,
    *,
    months: float = inf,
    exposure: pd.Series | None = None,
    staying: StayingTable | None = None,
    half_life_months: float = 36.0,
    trees: TreeOptions = _DEFAULT_TREES,
    seed: int = 0,
    mapper: Mapper = serial,
) -> IndividualReserves:
    """Reserve each reported claim (RBNS), and add the claims not yet reported (IBNR) as counts times a cost.

    Args:
        portfolio: from `Portfolio.from_frames`.
        months: count only the payments made within this many months of the valuation date; by default, all.
        exposure: life-years indexed by month number (year * 12 + month - 1). Unless it covers the last two
            years, the trend of reported counts stands in, with a notice.
        staying: a table of staying in incapacity to start from; by default the portfolio's own history alone.
        half_life_months: a past date weighs half as much as one this many months later.
        trees: the number, depth and learning rate of XGBoost's trees, and the rows drawn for each fit.
        seed: the same seed gives the same reserves.
        mapper: spreads the work over processes; the result does not depend on it.

    Returns:
        `IndividualReserves`, undiscounted and in the currency of the payments: `total` = `total_rbns` +
        `total_ibnr`, its `se` and `range(level)`, `late_count`, `by_origin()`, `rbns.reserve` in the order of
        `portfolio.claim_ids`, and `notices`.

    Raises:
        DataError: with under 18 months of history, or under 200 claims that have a payment.

    >>> from prevoyance.synthetic.late_claims_portfolios import VALUATION, simulate_portfolio
    >>> data = simulate_portfolio(seed=1, size=3_000)  # synthetic
    >>> result = individual_reserves(Portfolio.from_frames(data.claims, data.payments, VALUATION))
    >>> list(result.by_origin())
    ['origin', 'rbns', 'ibnr', 'late_count', 'se']
    >>> round(result.total_ibnr / result.total, 1)
    0.3
    """
    if (reason := missing_history(portfolio)) is not None:
        raise DataError(reason.en)
    if not months > 0:
        raise DataError(f"The span to predict must be positive, not {months} months.")
    random = np.random.default_rng(seeds(seed, "individual reserves", 1)[0])
    trees = replace(
        trees,
        max_training_rows=int(trees.max_training_rows * max(len(portfolio) / _ROWS_GROW_FROM_CLAIMS, 1)),
    )
    horizons = Horizons(months)
    monthly_exposure = covering_exposure(portfolio, exposure)

    late = late_counts(portfolio, monthly_exposure, months, trees, mapper)
    standing = stand_ins(portfolio, late, months, random)
    asked = (standing.claim, horizons.nearest(standing.until, random))
    examples = past_examples(portfolio, horizons, asked, half_life_months, random)
    rbns = fit_rbns(
        portfolio, examples, horizons, late.restated_delays(portfolio), trees, staying, random, mapper
    )
    severity = fit_severity(portfolio, late, standing, rbns.asked, half_life_months, trees, random, mapper)
    return IndividualReserves(
        portfolio, rbns, late, severity, _notices(portfolio, rbns, monthly_exposure is not None)
    )


def _notices(portfolio: Portfolio, rbns: Rbns, has_exposure: bool) -> tuple[Notice, ...]:
    notices = []
    if not has_exposure:
        notices.append(warnings.INDIVIDUAL_WITHOUT_EXPOSURE)
    blank = int(np.isnan(portfolio.benefit).sum())
    if 0 < blank < len(portfolio):
        notices.append(warnings.individual_blank_benefits(blank))
    is_material = rbns.reserve.sum() > _MATERIAL * portfolio.running_paid[-1]
    if is_material and rbns.chained_share > _MOSTLY_CHAINED:
        notices.append(warnings.individual_short_history(rbns.chained_share))
    oldest = np.flatnonzero(portfolio.report <= portfolio.report.min() + 6)
    to_date, a_year_ago = (portfolio.paid_until(oldest, np.full(1, time)).sum() for time in (0.0, -12.0))
    if to_date - a_year_ago > _STILL_PAYING * abs(to_date):
        notices.append(warnings.INDIVIDUAL_STILL_DEVELOPING)
    return tuple(notices)
