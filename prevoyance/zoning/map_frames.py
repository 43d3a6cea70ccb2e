"""The result tables about areas and zones."""

from itertools import combinations

import numpy as np
import pandas as pd

from prevoyance.zoning.factors import cramers_v
from prevoyance.zoning.geography import departements
from prevoyance.zoning.maps import zone_means
from prevoyance.zoning.outcome import ZoningFit
from prevoyance.zoning.refit import ZonedTariff
from prevoyance.zoning.settings import ALL_BENEFITS, CURRENT_ZONE
from prevoyance.zoning.sums import sum_by
from prevoyance.zoning.tariff import Tariff

NO_ZONE = "none"


def zones(outcome: ZoningFit) -> pd.DataFrame:
    return pd.concat(
        pd.DataFrame(
            {
                "benefit": benefit,
                "method": method,
                "area": outcome.inputs.area_map.codes,
                "relativity": risk.relativity,
                "zone": risk.zones,
                "lower": np.nan if risk.lower is None else risk.lower,
                "upper": np.nan if risk.upper is None else risk.upper,
            }
        )
        for (benefit, method), risk in outcome.maps.items()
    )


def areas(outcome: ZoningFit) -> pd.DataFrame:
    exposure = outcome.exposure
    return pd.concat(
        pd.DataFrame(
            {
                "benefit": benefit,
                "area": outcome.inputs.area_map.codes,
                "exposure": exposure,
                "observed": model.observed,
                "expected": model.expected,
                "feature_effect": (effect := model.final.premium.by_area)
                / np.average(effect, weights=exposure),
            }
        )
        for benefit, model in outcome.models.items()
    )


def summary(outcome: ZoningFit) -> pd.DataFrame:
    exposure, frames = outcome.exposure, []
    claims = {benefit: model.observed for benefit, model in outcome.models.items()}
    claims[ALL_BENEFITS] = np.sum(list(claims.values()), axis=0)
    for (benefit, method), risk in outcome.maps.items():
        index = risk.zones - 1
        mean, weight = zone_means(risk.zones, risk.relativity, exposure), sum_by(index, exposure)
        limits = pd.Series(risk.relativity).groupby(index).agg(["min", "max"])
        columns = {
            "zone": np.arange(1, len(mean) + 1),
            "areas": np.bincount(index),
            "exposure": weight,
            "exposure_share": weight / weight.sum(),
            "relativity": mean,
            "spread": np.sqrt(zone_means(risk.zones, (risk.relativity - mean[index]) ** 2, exposure)),
            "lowest": limits["min"],
            "highest": limits["max"],
            "premium": mean * claims[benefit].sum() / weight.sum(),
            "observed_premium": sum_by(index, claims[benefit]) / weight,
        }
        if method == outcome.method and benefit != ALL_BENEFITS:
            zoned = outcome.refits[benefit].own
            columns |= {"tariff_relativity": zoned.relativities, "refitted_relativity": zoned.refitted}
        frames.append(pd.DataFrame(columns).assign(benefit=benefit, method=method))
    return pd.concat(frames)


def by_departement(outcome: ZoningFit) -> pd.DataFrame:
    departement = departements(outcome.inputs.area_map.codes)
    return pd.concat(
        pd.DataFrame({"departement": departement, "zone": risk.zones, "exposure": outcome.exposure})
        .groupby(["departement", "zone"], as_index=False)
        .agg(areas=("exposure", "size"), exposure=("exposure", "sum"))
        .assign(benefit=benefit)
        for (benefit, method), risk in outcome.maps.items()
        if method == outcome.method
    )


def agreement(outcome: ZoningFit) -> pd.DataFrame:
    """Cramér's V, weighted by exposure, between every two zonings, the current one included."""
    portfolio = outcome.inputs.portfolio
    pairs: list[tuple[str, str, str, str, float]] = [
        (*first, *second, cramers_v(a.zones, b.zones, outcome.exposure))
        for (first, a), (second, b) in combinations(outcome.maps.items(), 2)
    ]
    if portfolio.factors[CURRENT_ZONE].size > 1:
        current = portfolio.cell_levels[CURRENT_ZONE][portfolio.cell]
        pairs += [
            (
                *key,
                ALL_BENEFITS,
                "current",
                cramers_v(risk.zones[portfolio.area], current, portfolio.exposure),
            )
            for key, risk in outcome.maps.items()
        ]
    return pd.DataFrame(pairs, columns=["benefit", "method", "other_benefit", "other_method", "cramers_v"])


def premium_change(outcome: ZoningFit) -> pd.DataFrame:
    """Total premiums under the current zones and under the new, for the members who move from one to the other."""
    own = [_moves(outcome, r.current, r.own).assign(benefit=benefit) for benefit, r in outcome.refits.items()]
    shared = [_moves(outcome, refit.current, refit.shared) for refit in outcome.refits.values()]
    totals = {name: sum(frame[name] for frame in shared) for name in ("current_premium", "new_premium")}
    frame = pd.concat([*own, shared[0].assign(benefit=ALL_BENEFITS, **totals)])
    return frame.assign(change=frame["new_premium"] / frame["current_premium"] - 1)


def _moves(outcome: ZoningFit, current: Tariff, new: ZonedTariff) -> pd.DataFrame:
    portfolio = outcome.inputs.portfolio
    labels, width = portfolio.factors[CURRENT_ZONE].labels, int(new.zones.max()) + 1
    move = portfolio.cell_levels[CURRENT_ZONE][portfolio.cell] * width + new.zones[portfolio.area]
    exposure = sum_by(move, portfolio.exposure)
    seen = np.flatnonzero(exposure)
    before, after = (
        sum_by(move, t.premium.expected(portfolio, portfolio.everything)) for t in (current, new.tariff)
    )
    return pd.DataFrame(
        {
            CURRENT_ZONE: np.array(labels)[seen // width] if len(labels) > 1 else NO_ZONE,
            "zone": seen % width,
            "exposure": exposure[seen],
            "current_premium": before[seen],
            "new_premium": after[seen],
        }
    )
