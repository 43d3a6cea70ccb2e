"""What the portfolio holds: counts, delays, and how its features go together."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from prevoyance.base.arrays import IntArray
from prevoyance.base.association import cramers_v_of, mean_square_contingency
from prevoyance.base.dates import LAST_DAY, LAST_MONTH, month_end
from prevoyance.disability.experience.comparison import MONTH_BANDS, band_names
from prevoyance.disability.experience.segments import classes
from prevoyance.stoppages.observations import Observations

REASONS = ("open", "recovered", "invalidity", "death", "retired", "transferred")
_MOST_LEVELS = 50


def scope(claims: pd.DataFrame, observed: Observations, used: Observations) -> pd.DataFrame:
    """Where each claim goes: the first four lines add up to the claims; the last is part of the first."""
    direct = int(claims["is_direct_invalidity"].sum())
    lines = {
        "in_laws": len(used),
        "direct_invalidity": direct,
        "no_day_at_risk": len(claims) - direct - len(observed),
        "before_first_day": len(observed) - len(used),
        "past_limit": int((claims["duration_days"].to_numpy()[used.row] > LAST_DAY).sum()),
    }
    return pd.DataFrame({"item": list(lines), "claims": list(lines.values())})


def counts(claims: pd.DataFrame, age_bands: Sequence[int]) -> pd.DataFrame:
    """Claims by state, for each band of entry age, of duration so far (months) and year of occurrence."""
    days = claims["duration_days"].to_numpy(dtype=np.int64)
    dimensions = {
        "age": classes(claims[["age"]], "age_band", age_bands),
        "duration": (
            np.searchsorted(month_end(MONTH_BANDS[1:]), days),
            [*band_names(MONTH_BANDS), f">{LAST_MONTH}"],
        ),
        "year": classes(claims[["occurrence_date"]], "occurrence_year", age_bands),
    }
    codes, reasons = pd.factorize(claims["exit_reason"])
    reason = pd.Index(REASONS).get_indexer(reasons)[codes]
    frames = []
    for dimension, (codes, names) in dimensions.items():
        states = _cross(codes, reason, (len(names), len(REASONS)))
        total = states.sum(axis=1)
        frame = pd.DataFrame(states, columns=REASONS).assign(
            dimension=dimension,
            band=names,
            claims=total,
            mean_age=np.bincount(codes, claims["age"], len(names)) / np.maximum(total, 1),
            mean_days=np.bincount(codes, days, len(names)) / np.maximum(total, 1),
        )
        frames.append(frame[total > 0])
    return pd.concat(frames, ignore_index=True)


def delays(claims: pd.DataFrame) -> pd.DataFrame:
    """Days from the occurrence to each step that the claims record, among those that have reached it."""
    days, reason = claims["duration_days"], claims["exit_reason"]
    steps = {
        name: (claims[column] - claims["occurrence_date"]).dt.days
        for name, column in (("report", "report_date"), ("first_payment", "first_payment_date"))
        if column in claims and claims[column].notna().any()
    }
    steps["benefit_start"] = claims["deductible_days"]
    steps["recovery"] = days[reason == "recovered"]
    steps["passage"] = days[(reason == "invalidity") & ~claims["is_direct_invalidity"]]
    steps["open"] = days[reason == "open"]
    known = {name: values.dropna().astype(float) for name, values in steps.items()}
    return pd.DataFrame(
        [
            (name, len(values), values.mean(), values.median(), values.quantile(0.9))
            for name, values in known.items()
            if len(values)
        ],
        columns=["delay", "claims", "mean_days", "median_days", "ninth_decile_days"],
    )


def associations(claims: pd.DataFrame, columns: Sequence[str], age_bands: Sequence[int]) -> pd.DataFrame:
    """Cramér's V = √(χ² / (n (min(rows, columns) − 1))) between each pair of columns that vary.

    V runs from 0 (independent) to 1 (one tells the other). Levels past the 50 most frequent are pooled.
    """
    coded = {column: _pooled(classes(claims, column, age_bands)[0]) for column in columns}
    levels = {column: int(codes.max()) + 1 for column, codes in coded.items()}
    rows = []
    for first, second in combinations([column for column in coded if levels[column] > 1], 2):
        table = _cross(coded[first], coded[second], (levels[first], levels[second]))
        statistic = len(claims) * mean_square_contingency(table)
        freedom = (table.shape[0] - 1) * (table.shape[1] - 1)
        rows.append((first, second, cramers_v_of(table), chdtrc(freedom, statistic)))
    return pd.DataFrame(rows, columns=["first", "second", "cramers_v", "p_value"])


def _pooled(codes: IntArray) -> np.ndarray:
    rank = np.argsort(np.argsort(-np.bincount(codes), kind="stable"))
    return np.minimum(rank, _MOST_LEVELS).astype(np.int16)[codes]


def _cross(rows: IntArray, columns: IntArray, shape: tuple[int, int]) -> IntArray:
    return np.bincount(rows * shape[1] + columns, minlength=shape[0] * shape[1]).reshape(shape)
