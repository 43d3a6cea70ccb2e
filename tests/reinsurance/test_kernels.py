import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

COST = """
import numpy as np, pandas as pd
from datetime import date
from prevoyance.reinsurance import Laws, Programme, build_portfolio, simulate
from prevoyance.survival import ParametricLaw

lives = pd.DataFrame({"insured_id": [1], "birth_date": pd.Timestamp("1980-01-01")})
covers = lives[["insured_id"]].assign(guarantee="incapacity", daily_benefit=10)
laws = Laws.given(0.3, ParametricLaw("loglogistic", 40, 0.7))
print(simulate(build_portfolio(lives, covers, date(2025, 12, 31)), laws, Programme(), 100).totals.gross.sum())
"""


@pytest.mark.slow
def test_an_edit_of_a_helper_reaches_the_cached_loops_of_other_files(tmp_path):
    package = shutil.copytree(
        ROOT / "prevoyance", tmp_path / "prevoyance", ignore=shutil.ignore_patterns("__pycache__")
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def cost():
        return float(subprocess.check_output([sys.executable, "-c", COST], cwd=tmp_path, env=environment))

    before = cost()
    assert list((tmp_path / "cache").rglob("*draw_all_claims*.nbc"))
    costs = package / "reinsurance" / "kernels" / "costs.py"
    costs.write_text(costs.read_text().replace("cost = daily_benefit *", "cost = 2 * daily_benefit *"))
    assert cost() == 2 * before > 0
