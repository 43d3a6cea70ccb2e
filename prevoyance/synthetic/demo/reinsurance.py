"""The demo's reinsurance programme, on the lives, covers and claims of the synthetic insurer."""

from pathlib import Path

import numpy as np
import pandas as pd

_SHARE_WITH_DEATH_COVER = 0.6
_CAPITAL_IN_DAILY_BENEFITS = 3 * 365
_SECTION = """\
# Per-head treaties on next year's covers. The laws are calibrated on the lives and claims above.
# Price another layer from the stored run: prevoyance reprice --priority 500000 --limit 500000
[reinsurance]
years = 30000            # a million is routine with layers_only = true
parameter_draws = 20     # simulate again under laws drawn from their fits
mortality_multiple = { M = 0.6, F = 0.7 }  # death covers, on the mortality tables

[reinsurance.calibration]
segments = ["CSP", "sex"]
duration_model = "aft"   # or "by_age", "table", "relapses"; all four are compared

[reinsurance.burning_cost]
inflation = 0.0          # the synthetic benefits do not grow

[[reinsurance.layers]]
name = "XS 1"
priority = 400000
limit = 600000
premium = 8400000

[[reinsurance.layers]]
name = "XS 2"
priority = 1000000
limit = 2000000
reinstatements = 2
reinstatement_rate = [0.5, 1.0]
premium = 1500000

# The priority and annual aggregate deductible (AAD) of the lowest layer that its premium would pay for.
[reinsurance.optimisation]
target_loss_ratio = 0.75
priorities = [200000, 225000, 250000, 275000, 300000, 350000, 400000, 450000]
priority_bounds = [250000, 450000]
"""


def with_death_covers(covers: pd.DataFrame, seed: int) -> pd.DataFrame:
    """`covers` and, for three heads in five, a capital of three years of their main daily benefit."""
    main = covers[covers["guarantee"] == "incapacity"].drop_duplicates("insured_id")
    main = main[np.random.default_rng([seed, 1]).random(len(main)) < _SHARE_WITH_DEATH_COVER]
    capital = (_CAPITAL_IN_DAILY_BENEFITS * main["daily_benefit"]).round(-3)
    deaths = main[["insured_id"]].assign(guarantee="death", death_capital=capital)
    return pd.concat([covers, deaths]).sort_index(kind="stable").reset_index(drop=True)


def write(folder: Path, seed: int) -> str:
    """The study has no file of its own; returns its part of the closing file."""
    return _SECTION
