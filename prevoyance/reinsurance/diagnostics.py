"""How well the calibrated laws describe the history: distances to Kaplan-Meier, and Cox's model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.dates import MOST_PAID_DAYS, exact_age
from prevoyance.base.errors import DataError
from prevoyance.base.warnings import Notice
from prevoyance.reinsurance import warnings
from prevoyance.reinsurance.calibration import Calibration
from prevoyance.reinsurance.durations import AcceleratedLaw, LawsByAge
from prevoyance.reinsurance.exposure import Exposure
from prevoyance.reinsurance.history import FEWEST_EXITS, History
from prevoyance.reinsurance.incidence import ABOVE, causes_of
from prevoyance.reinsurance.laws import DAYS, WHOLE_PORTFOLIO, Estimate, survival_of
from prevoyance.survival import cox, kaplan_meier, risk_table

KAPLAN_MEIER = "kaplan_meier"
_TOLERATED_GAP = 0.15


@dataclass(frozen=True)
class DurationChecks:
    """`laws` has one row per family and model; `curves` their survival beside Kaplan-Meier's."""

    laws: pd.DataFrame
    curves: pd.DataFrame
    notices: tuple[Notice, ...]


def check_durations(calibration: Calibration, history: History) -> DurationChecks:
    """Set each law, averaged over the claims' segments and ages, against Kaplan-Meier.

    The families stand for the accelerated failure time model. All curves are conditional on reaching the
    first day on which a claim is at risk. Kaplan-Meier, and the gaps to it, stop on the last day observed.
    """
    rows, used = history.stoppages, calibration.basis.stoppage.days
    laws: dict[str, Estimate] = {str(name): law for name, law in calibration.families.items()}
    laws |= {name: law for name, law in calibration.models.items() if name != "aft"}
    survivals = {name: survival_of(law.values()).reshape(-1, DAYS) for name, law in laws.items()}
    chosen = next(name for name, law in laws.items() if law is used)
    groups = {WHOLE_PORTFOLIO: rows}
    if len(history.segments) > 1:
        groups |= {
            history.segments[row]: part for row, part in rows.groupby("segment") if len(part) >= FEWEST_EXITS
        }
    frames, summary, notices = [], [], []
    for segment, part in groups.items():
        start = int(part["entry"].min())
        days = np.arange(start, MOST_PAID_DAYS)
        counts = risk_table(
            part["exit"].clip(upper=MOST_PAID_DAYS - 1), part["is_event"], entry=part["entry"]
        )
        observed = kaplan_meier(counts).at(days)
        shown = np.unique(np.geomspace(1, len(days), 60).round().astype(int) - 1)
        last_day = int(part["exit"].max())
        survival = np.where((days <= last_day) | (observed.survival == 0), observed.survival, np.nan)
        lines = {KAPLAN_MEIER: {"survival": survival, "lower": observed.lower, "upper": observed.upper}}
        for name in laws if segment == WHOLE_PORTFOLIO else [chosen]:
            lines[name] = {"survival": _averaged(survivals[name], history, part, start)}
        frames += [
            pd.DataFrame({"segment": segment, "law": name, "day": days, **line})
            .iloc[shown]
            .dropna(subset="survival")
            for name, line in lines.items()
        ]
        if segment == WHOLE_PORTFOLIO:
            for name, line in lines.items():
                summary.append(_row(name, laws.get(name), line["survival"], survival, start))
            notices = _misfit(chosen, lines[chosen]["survival"], lines[KAPLAN_MEIER], counts.at_risk_at(days))
            notices += [warnings.duration_tail_extrapolated(last_day)] if np.isnan(survival[-1]) else []
    table = pd.DataFrame(summary)
    return DurationChecks(table.assign(is_chosen=table["law"] == chosen), pd.concat(frames), tuple(notices))


def _averaged(survival: FloatArray, history: History, rows: pd.DataFrame, start: int) -> FloatArray:
    """Each claim stands for the entrants like it, those hidden by its deductible included."""
    law_rows = history.law_rows(rows)
    seen = survival[law_rows, rows["deductible_days"].clip(upper=MOST_PAID_DAYS - 1)]
    curve = (
        np.bincount(law_rows, 1 / np.maximum(seen, 1e-3), len(survival)) @ survival[:, start:MOST_PAID_DAYS]
    )
    return curve / max(curve[0], 1e-300)


def _row(
    name: str, law: Estimate | None, curve: FloatArray, observed: FloatArray, start: int
) -> dict[str, object]:
    fit = law.fit if isinstance(law, AcceleratedLaw) else None
    return {
        "law": name,
        "parameters": len(fit.estimate) if fit else None,
        **{score: getattr(fit, score, np.nan) for score in ("log_likelihood", "aic", "bic")},
        "largest_gap": np.nanmax(np.abs(curve - observed)),
        "mean_gap": np.nanmean(np.abs(curve - observed)),
        "mean_days": start + curve.sum(),
        "reaching_cap": curve[-1],
    }


def _misfit(
    name: str, curve: FloatArray, observed: dict[str, FloatArray], at_risk: FloatArray
) -> list[Notice]:
    """The tail drives the layers, so the law is judged on the last day with enough claims at risk."""
    known = np.flatnonzero(at_risk >= FEWEST_EXITS)
    if not known.size:
        return []
    last = known[-1]
    fitted, seen, day = curve[last], observed["survival"][last], MOST_PAID_DAYS - len(curve) + last
    is_within_interval = observed["lower"][last] <= fitted <= observed["upper"][last]
    if is_within_interval or abs(fitted - seen) <= _TOLERATED_GAP * seen:
        return []
    return [warnings.duration_law_misses_the_tail(name, day, fitted, seen)]


def coefficients(calibration: Calibration) -> pd.DataFrame:
    """The estimates of each accelerated failure time law, on the scale of log days."""
    return pd.concat(
        pd.DataFrame({"law": name, "term": law.fit.names, "estimate": law.fit.estimate, "se": law.fit.se})
        for name, law in calibration.families.items()
    )


def parameters_by_age(model: LawsByAge, history: History) -> pd.DataFrame:
    """The smoothed parameters of each segment and age, with each band's own at the age nearest its centre."""
    frames = []
    for name, bands, smoothed in zip(history.segments, model.bands, model.parameters(), strict=True):
        crude = np.full_like(smoothed, np.nan)
        if bands:
            crude[np.round(bands.ages).astype(int) - history.ages[0]] = bands.crude()
        columns = {"scale": np.exp(smoothed[:, 0]), "sigma": np.exp(smoothed[:, 1]), "q": smoothed[:, 2]}
        columns |= {"band_scale": np.exp(crude[:, 0]), "band_sigma": np.exp(crude[:, 1])}
        frames.append(pd.DataFrame({"segment": name, "age": history.ages, **columns}))
    return pd.concat(frames).assign(family=model.fallback.fit.family)


def cox_diagnostics(
    history: History, exposure: Exposure | None
) -> tuple[pd.DataFrame, pd.DataFrame, list[Notice]]:
    """Hazard ratios and Grambsch-Therneau tests, for leaving incapacity and, on the age scale, for entering it.

    The second needs segments, and claims that name their life. Neither enters a price.
    """
    rows, levels = history.stoppages, history.levels.reset_index(drop=True)
    exit_day = rows["exit"].clip(upper=MOST_PAID_DAYS - 1)
    covariates = levels.iloc[rows["segment"]].assign(age=history.ages[rows["age_row"]])
    samples = {"duration": (exit_day, rows["is_event"], covariates, rows["entry"])}
    if exposure and exposure.is_linked and len(levels) > 1:
        periods = exposure.periods
        birth, start, end = (
            periods[name].to_numpy().astype("datetime64[D]") for name in ("birth", "start", "end")
        )
        struck = np.append(causes_of(history) == ABOVE, False)[periods["claim"]]
        samples["incidence"] = (
            exact_age(birth, end),
            struck,
            levels.iloc[periods["segment"]],
            exact_age(birth, start),
        )
    ratios, tests, notices = [pd.DataFrame()], [pd.DataFrame()], []
    for name, (exit, event, terms, entry) in samples.items():
        try:
            fit = cox(exit, event, terms.loc[:, terms.nunique() > 1].reset_index(drop=True), entry=entry)
        except DataError as error:
            notices.append(warnings.cox_left_out(name, error))
            continue
        ratios.append(fit.coefficients.assign(model=name))
        tests.append(fit.proportionality.assign(model=name))
    return pd.concat(ratios), pd.concat(tests), notices
