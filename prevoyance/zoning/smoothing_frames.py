"""The result tables about the smoothers."""

from dataclasses import asdict

import numpy as np
import pandas as pd
from scipy.special import ndtri

from prevoyance.base.parallel import seeds
from prevoyance.zoning.diagnostics import QUANTILES, morans_i, pearson_residuals, residual_quantiles
from prevoyance.zoning.outcome import ZoningFit


def parameters(outcome: ZoningFit) -> pd.DataFrame:
    lines = []
    for (benefit, method, part), smoothed in outcome.smoothed.items():
        line = {
            "benefit": benefit,
            "method": method,
            "part": part,
            "dispersion": outcome.models[benefit].final_residuals[part].dispersion,
            "strength": smoothed.strength,
            "exponent": smoothed.exponent,
            "credibility_constant": smoothed.credibility_constant,
            "engine_correlation": smoothed.engine_correlation,
        }
        if smoothed.fit:
            posterior, trend = smoothed.fit.rest, smoothed.fit.trend
            line |= {f"{name}_variance": value for name, value in asdict(posterior.variances).items()}
            line |= {"iterations": posterior.iterations, "r_hat": posterior.r_hat}
            line["trend_range_km"] = trend.range_km if trend else np.nan
        lines.append(line)
    return pd.DataFrame(lines)


def validation(outcome: ZoningFit) -> pd.DataFrame:
    return pd.concat(
        smoothed.curve.assign(benefit=benefit, method=method, part=part, candidate=smoothed.curve.index + 1)
        for (benefit, method, part), smoothed in outcome.smoothed.items()
    )


def moran(outcome: ZoningFit) -> pd.DataFrame:
    """Moran's I of the areas' Pearson residuals, before smoothing and after each method.

    On the rows that drew the map, smoothing leaves it slightly negative; the held-out rows give the fair test.
    """
    lines = {}
    for (benefit, method, part), smoothed in outcome.smoothed.items():
        model = outcome.models[benefit]
        for sample, residual, ratio in (
            ("all", model.final_residuals[part], smoothed.final),
            ("held_out", model.held_out[part], smoothed.development),
        ):
            for stage, applied in (("before", 1.0), (method, ratio)):
                key = (benefit, part, sample, stage)
                if key not in lines and applied is not None:
                    lines[key] = morans_i(
                        outcome.inputs.area_map.adjacency, pearson_residuals(residual, applied)
                    )
    return pd.DataFrame(
        dict(zip(("benefit", "part", "sample", "stage"), key, strict=True)) | asdict(test)
        for key, test in lines.items()
        if test
    )


def quantiles(outcome: ZoningFit, seed: int) -> pd.DataFrame:
    """The points of a QQ plot of the held-out residuals by area, about the tariff method's map."""
    generator, frames = np.random.default_rng(seeds(seed, "zoning quantiles", 1)[0]), []
    for (benefit, method, part), smoothed in outcome.smoothed.items():
        if method == outcome.method:
            residual = outcome.models[benefit].held_out[part]
            observed = residual_quantiles(residual, smoothed.development, part == "frequency", generator)
            points = {"probability": QUANTILES, "normal": ndtri(QUANTILES), "observed": observed}
            frames.append(pd.DataFrame(points).assign(benefit=benefit, part=part))
    return pd.concat(frames)
