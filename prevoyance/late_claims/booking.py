"""From the reserve of each method to the one that is booked, and its split between RBNS and IBNR."""

from collections.abc import Collection
from dataclasses import dataclass

import pandas as pd

from prevoyance.base.text import Text
from prevoyance.base.warnings import Notice
from prevoyance.late_claims import outputs, warnings
from prevoyance.late_claims.increments import INVALIDITY_COUNTS, PAID
from prevoyance.late_claims.triangle import TOTAL

_FALLBACK = "chain_ladder"
_METHODS_THAT_SPLIT = ("individual", "schnieper")
_POOR_BACKTEST = 0.1
_DISAGREEMENT = 0.5
_ONE_GUARANTEE = {
    "incapacity": Text("incapacity only", "incapacité seule"),
    "invalidity": Text("invalidity only", "invalidité seule"),
}


@dataclass(frozen=True, eq=False)
class Booking:
    """The booked `method` and its `reserve`, of which `ibnr` is for claims not yet reported.

    `ibnr` is None if no method gives a split, and `backtest_error`, the mean absolute relative error, if the
    method was not ranked. `summary` has one row per method, the blend included.
    """

    method: str
    reserve: float
    ibnr: float | None
    backtest_error: float | None
    summary: pd.DataFrame
    notices: tuple[Notice, ...]

    def method_label(self, guarantees: Collection[str] = ()) -> Text:
        """The method in words, and the guarantee if the reserve covers only one of `guarantees`."""
        name = outputs.METHOD_LABELS[self.method]
        if len(set(guarantees)) != 1:
            return name
        only = _ONE_GUARANTEE[next(iter(guarantees))]
        return Text(f"{name.en}, {only.en}", f"{name.fr}, {only.fr}")


def book(reserves: pd.DataFrame, ranking: pd.DataFrame | None, method: str) -> Booking:
    """Book the reserve of `method` on the paid triangle, or Chain-Ladder's if that method did not run.

    `reserves` has the rows of `triangle_reserves`, and `ranking` those of `rank_methods`, if there was a back-test.
    """
    totals = reserves[(reserves["origin"] == TOTAL) & (reserves["triangle"] == PAID)]
    summary = totals.set_index("method")[outputs.SUMMARY.names[1:-1]]
    if ranking is not None and (blended := blend(summary["reserve"], ranking)) is not None:
        summary.loc["blend", "reserve"] = blended
    notices = []
    if method not in summary.index:
        notices.append(warnings.booked_method_replaced(method))
        method = _FALLBACK
    notices += _disagreement(summary["reserve"], method)
    error = None if ranking is None else _backtest_error(ranking, method)
    if error is not None and error > _POOR_BACKTEST:
        notices.append(warnings.poor_backtest(error))
    return Booking(
        method=method,
        reserve=summary["reserve"][method],
        ibnr=_ibnr(summary, method),
        backtest_error=error,
        summary=summary.assign(is_booked=summary.index == method).reset_index(),
        notices=tuple(notices),
    )


def blend(reserves: pd.Series, ranking: pd.DataFrame) -> float | None:
    """The mean of `reserves`, by method, under the back-test's weights; None unless two methods have one."""
    weights = ranking.dropna(subset="weight").set_index("method")["weight"]
    weights = weights[weights.index.isin(reserves.index)]
    return reserves[weights.index] @ weights / weights.sum() if len(weights) > 1 else None


def chain_ladder_totals(reserves: pd.DataFrame) -> pd.Series:
    """Chain-Ladder's total reserve, by triangle."""
    totals = reserves[(reserves["origin"] == TOTAL) & (reserves["method"] == "chain_ladder")]
    return totals.set_index("triangle")["reserve"]


def late_invalidities(reserves: pd.DataFrame) -> float | None:
    """Entries into invalidity still to come on past origins; None if none has been seen."""
    return chain_ladder_totals(reserves).get(INVALIDITY_COUNTS)


def _ibnr(summary: pd.DataFrame, method: str) -> float | None:
    """A method that gives no split borrows that of one that does, so that its IBNR can stand beside claim reserves."""
    splits = summary[summary["ibnr"].notna() & (summary["reserve"] != 0)]
    for source in (method, *_METHODS_THAT_SPLIT):
        if source in splits.index:
            return summary["reserve"][method] * splits["ibnr"][source] / splits["reserve"][source]
    return None


def _disagreement(reserves: pd.Series, method: str) -> list[Notice]:
    gaps = (reserves - reserves[method]).abs()
    if gaps.max() > _DISAGREEMENT * abs(reserves[method]) + 1:
        furthest = gaps.idxmax()
        return [
            warnings.methods_disagree(outputs.METHOD_LABELS[furthest], reserves[furthest], reserves[method])
        ]
    return []


def _backtest_error(ranking: pd.DataFrame, method: str) -> float | None:
    errors = ranking["relative_error"][(ranking["quantity"] == PAID) & (ranking["method"] == method)].dropna()
    return errors.iloc[0] if len(errors) else None
