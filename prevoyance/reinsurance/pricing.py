"""What simulated years say about a treaty: its price, its tail, and how sure both are."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
import scipy

from prevoyance.base.arrays import FloatArray
from prevoyance.base.warnings import Notice
from prevoyance.reinsurance import warnings
from prevoyance.reinsurance.simulation import Simulation
from prevoyance.reinsurance.treaties import GROSS, RETAINED, Layer

_FEW_YEARS = 100
_TERMS = [
    "priority",
    "limit",
    "aggregate_deductible",
    "aggregate_limit",
    "reinstatements",
    "share",
    "pure_premium",
    "premium",
    "loss_ratio",
]


def moments(amounts: FloatArray) -> dict[str, float]:
    """Mean, standard deviation, Monte-Carlo error sd / sqrt(years) and share of years with a payment."""
    sd = float(amounts.std(ddof=1))
    return {
        "mean": float(amounts.mean()),
        "sd": sd,
        "mc_error": sd / len(amounts) ** 0.5,
        "attachment_probability": np.count_nonzero(amounts) / len(amounts),
    }


def premium_multiple(layer: Layer, losses: FloatArray) -> float:
    """Expected premiums, reinstatements included, per unit of the initial premium."""
    return 1 + float(layer.reinstated(losses).mean()) if layer.reinstatements else 1.0


def layer_price(layer: Layer, losses: FloatArray) -> dict[str, float | None]:
    """`moments` of the layer's payments, its terms, and the initial premium that pays for them on average."""
    figures = moments(layer.recoveries(losses))
    pure_premium = figures["mean"] / premium_multiple(layer, losses)
    return {
        **figures,
        **layer.model_dump(include=set(_TERMS)),
        "pure_premium": pure_premium,
        "loss_ratio": pure_premium / layer.premium if layer.premium else None,
    }


def prices(simulation: Simulation) -> pd.DataFrame:
    """The price of each treaty, from the years of a `Simulation`.

    Returns:
        One row per treaty, named in `layer`, in the order of the cession (`position`). A full simulation also
        has "gross" and "retained". Amounts are yearly, in the currency of the covers.

        - `mean`, `sd`: of the payments, after annual terms; `mc_error` is sd / sqrt(`years`).
        - `attachment_probability`: the share of years with a payment.
        - For a layer: its terms; `pure_premium`, the initial premium that pays for the mean once the expected
          reinstatements are added; and `loss_ratio`, that over its `premium`.

    >>> from datetime import date
    >>> import pandas as pd
    >>> from prevoyance.reinsurance import Laws, Layer, Programme, build_portfolio, simulate
    >>> from prevoyance.survival import ParametricLaw
    >>> lives = pd.DataFrame({"insured_id": range(100), "birth_date": pd.Timestamp("1980-01-01")})
    >>> covers = lives[["insured_id"]].assign(guarantee="incapacity", daily_benefit=200.0)
    >>> portfolio = build_portfolio(lives, covers, date(2025, 12, 31))
    >>> laws = Laws.given(0.05, ParametricLaw("weibull", 100, 1))
    >>> programme = Programme(layers=[Layer(name="XS", priority=20_000, limit=50_000)])
    >>> table = prices(simulate(portfolio, laws, programme, 100_000)).set_index("layer")
    >>> table.loc["XS", ["mean", "mc_error"]].round(-2).tolist()
    [33600.0, 100.0]
    """
    layers = {layer.name: layer for layer in simulation.programme.layers}
    rows = [
        {
            "layer": name,
            **(layer_price(layers[name], simulation.losses[name]) if name in layers else moments(x)),
        }
        for name, x in simulation.accounts().items()
    ]
    frame = pd.DataFrame(rows).reindex(columns=["layer", *moments(np.zeros(2)), *_TERMS])
    return frame.astype(dict.fromkeys(_TERMS, float)).assign(
        years=simulation.claims.years, position=np.arange(len(frame))
    )


def expected_cession(prices: pd.DataFrame) -> float:
    """The mean yearly payments of all the treaties, from the rows of `prices`."""
    return prices.set_index("layer")["mean"].drop([GROSS, RETAINED], errors="ignore").sum()


def one_year_in_200(amounts: FloatArray) -> float:
    """The 99.5% VaR."""
    return quantiles(amounts, [0.995])["quantile"][0]


def by_layer(
    amounts: Mapping[str, FloatArray], table: Callable[[str, FloatArray], pd.DataFrame]
) -> pd.DataFrame:
    """`table(name, yearly amounts)` for each treaty, stacked under a column `layer`."""
    frames = [table(name, yearly).assign(layer=name) for name, yearly in amounts.items()]
    return pd.concat(frames) if frames else pd.DataFrame()


def quantiles(amounts: FloatArray, levels: Sequence[float]) -> pd.DataFrame:
    """VaR at each level with its 95% interval from order statistics, and
    TVaR = VaR + E[max(X - VaR, 0)] / (1 - level), which holds where years tie."""
    ordered, level, count = np.sort(amounts), np.unique(levels), len(amounts)
    spread = scipy.special.ndtri(0.975) * np.sqrt(count * level * (1 - level))
    lower, rank, upper = (
        np.clip(np.ceil(count * level + shift - 1e-9).astype(int) - 1, 0, count - 1)
        for shift in (-spread, 0, spread)
    )
    excess = np.array([(ordered[first:] - ordered[first]).sum() for first in rank]) / count
    return pd.DataFrame(
        {
            "level": level,
            "quantile": ordered[rank],
            "lower": ordered[lower],
            "upper": ordered[upper],
            "tvar": ordered[rank] + excess / (1 - level),
        }
    )


def convergence(amounts: FloatArray) -> pd.DataFrame:
    """The mean and its Monte-Carlo error over the first n years, for n spread evenly on a log scale."""
    years = np.unique(np.geomspace(min(30, len(amounts)), len(amounts), 40).round().astype(int))
    centred = amounts - amounts.mean()
    sums, squares = np.cumsum(centred)[years - 1], np.cumsum(centred**2)[years - 1]
    variance = np.maximum(squares - sums**2 / years, 0) / (years - 1)
    mean = np.maximum(amounts.mean() + sums / years, 0)
    return pd.DataFrame({"years": years, "mean": mean, "mc_error": np.sqrt(variance / years)})


def exceedance(amounts: FloatArray, points: int = 81) -> pd.DataFrame:
    """P(X > amount) at evenly spaced amounts, from the lowest year to all but the ten highest."""
    ordered = np.sort(amounts)
    highest = ordered[-min(11, len(ordered))]
    grid = np.unique(np.linspace(ordered[0], highest if highest > ordered[0] else ordered[-1], points))
    share = 1 - np.searchsorted(ordered, grid, side="right") / len(ordered)
    return pd.DataFrame({"point": np.arange(len(grid)), "amount": grid, "exceedance": share})


def balance(accounts: Mapping[str, FloatArray]) -> pd.DataFrame:
    """Gross against retained plus ceded, over every year of a full simulation; one row."""
    gross, retained = accounts[GROSS], accounts[RETAINED]
    ceded = sum((x for name, x in accounts.items() if name not in (GROSS, RETAINED)), np.zeros_like(gross))
    row = {
        "years": len(gross),
        "gross": gross.mean(),
        "retained": retained.mean(),
        "ceded": ceded.mean(),
        "largest_relative_gap": (np.abs(gross - retained - ceded) / np.maximum(gross, 1)).max(),
    }
    return pd.DataFrame([row])


def thin_layer_notices(table: pd.DataFrame) -> list[Notice]:
    """A notice on the rows of `prices` that too few years reach for their error to be trusted."""
    years = int(table["years"].iloc[0])
    reached = (table.set_index("layer")["attachment_probability"] * years).round().astype(int)
    rare = reached[reached < min(_FEW_YEARS, years / 2)].to_dict()
    return [warnings.layer_rarely_reached(years, rare)] if rare else []
