"""From the reserve of each method to the one that is booked, and its split between RBNS and IBNR."""

from collections.abc import Collection
from dataclasses import dataclass

import pandas as pd

from prevoyance.base.text import Text
from prevoyance.base.warnings import Notice
from prevoyance.late_claims import outputs, warnings
from prevoyance.late_claims.development import ratio
from prevoyance.late_claims.increments import CLAIM_COUNTS, INVALIDITY_COUNTS, PAID
from prevoyance.late_claims.periods import Periods
from prevoyance.late_claims.triangle import TOTAL, with_total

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

    `backtest_error`, the mean absolute relative error, is None if the method was not ranked. `summary` has one row
    per method, the blend included. `by_origin` has origin, reserve, rbns and ibnr, with the total last.
    """

    method: str
    reserve: float
    ibnr: float
    backtest_error: float | None
    summary: pd.DataFrame
    by_origin: pd.DataFrame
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
    paid = reserves[reserves["triangle"] == PAID]
    summary = paid[paid["origin"] == TOTAL].set_index("method")[outputs.SUMMARY.names[1:-1]]
    amounts = paid.pivot(index="origin", columns="method", values="reserve").loc[paid["origin"].unique()]
    if ranking is not None and (blended := blend(amounts, ranking)) is not None:
        amounts["blend"], summary.loc["blend", "reserve"] = blended, blended[TOTAL]
    notices = []
    if method not in summary.index:
        notices.append(warnings.booked_method_replaced(method))
        method = _FALLBACK
    notices += _disagreement(summary["reserve"], method)
    error = None if ranking is None else _backtest_error(ranking, method)
    if error is not None and error > _POOR_BACKTEST:
        notices.append(warnings.poor_backtest(error))
    reserve, ibnr = amounts[method], _ibnr(reserves, amounts[method], method)
    by_origin = pd.DataFrame({"reserve": reserve, "rbns": reserve - ibnr, "ibnr": ibnr})
    summary.loc[method, ["rbns", "ibnr"]] = by_origin[["rbns", "ibnr"]].loc[TOTAL]
    return Booking(
        method=method,
        reserve=summary["reserve"][method],
        ibnr=ibnr[TOTAL],
        backtest_error=error,
        summary=summary.assign(is_booked=summary.index == method).reset_index(),
        by_origin=by_origin.reset_index(),
        notices=tuple(notices),
    )


def blend(reserves: pd.DataFrame, ranking: pd.DataFrame) -> pd.Series | None:
    """The mean of `reserves`, one column a method, under the back-test's weights; None unless two methods have one."""
    weights = ranking.dropna(subset="weight").set_index("method")["weight"]
    weights = weights[weights.index.isin(reserves.columns)]
    return reserves[weights.index] @ weights / weights.sum() if len(weights) > 1 else None


def by_calendar_year(amounts: pd.Series, weights: pd.Series, periods: Periods) -> pd.DataFrame:
    """Columns origin (a calendar year) and whole, from `amounts` by the label of their period.

    A period that straddles two years is cut by `weights`, which has every month number; evenly if they are all 0.
    """
    months = weights.index.to_numpy()
    label = periods.labels(months)
    weights = weights.where(weights.groupby(label).transform("sum") > 0, 1.0)
    whole = (
        amounts.reindex(label, fill_value=0.0).to_numpy() * weights / weights.groupby(label).transform("sum")
    )
    by_year = whole.groupby(months // 12).sum()
    return by_year[by_year != 0].rename_axis("origin").rename("whole").reset_index()


def chain_ladder_totals(reserves: pd.DataFrame) -> pd.Series:
    """Chain-Ladder's total reserve, by triangle."""
    totals = reserves[(reserves["origin"] == TOTAL) & (reserves["method"] == "chain_ladder")]
    return totals.set_index("triangle")["reserve"]


def late_invalidities(reserves: pd.DataFrame) -> float | None:
    """Entries into invalidity still to come on past origins; None if none has been seen."""
    return chain_ladder_totals(reserves).get(INVALIDITY_COUNTS)


def _ibnr(reserves: pd.DataFrame, reserve: pd.Series, method: str) -> pd.Series:
    """The IBNR within `reserve`, by origin. A method with no split borrows the proportion of one that has."""
    for source in (method, *_METHODS_THAT_SPLIT):
        rows = _rows(reserves, PAID, source)
        if len(rows) and rows["ibnr"].notna().all() and rows["reserve"][TOTAL] != 0:
            return rows["ibnr"] * (reserve[TOTAL] / rows["reserve"][TOTAL])
    return _ibnr_from_counts(reserves, reserve.drop(TOTAL))


def _ibnr_from_counts(reserves: pd.DataFrame, reserve: pd.Series) -> pd.Series:
    """Late count × the origin's mean ultimate cost of a claim, and no more than the origin's reserve."""
    counts = (
        _rows(reserves, CLAIM_COUNTS, _FALLBACK)[["reserve", "ultimate"]].reindex(reserve.index).fillna(0)
    )
    ultimate = _rows(reserves, PAID, _FALLBACK)["latest"][reserve.index] + reserve
    ibnr = (ultimate * ratio(counts["reserve"], counts["ultimate"])).clip(0, reserve.clip(lower=0))
    return pd.Series(with_total(ibnr.to_numpy()), pd.Index([*reserve.index, TOTAL], name="origin"))


def _rows(reserves: pd.DataFrame, triangle: str, method: str) -> pd.DataFrame:
    return reserves[(reserves["triangle"] == triangle) & (reserves["method"] == method)].set_index("origin")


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
