"""The back-test on claims that the project did not make: real injury claims, and the `prism` simulation."""

import tempfile
from importlib.metadata import distribution
from pathlib import Path

import pandas as pd

from benchmarks.harness import Figures, public_data
from prevoyance.flows.pipeline import run_pipeline
from prevoyance.flows.request import Request
from prevoyance.late_claims.outputs import BACKTEST

INJURY = """
as_of = 1998-12-31
[extracts.claims]
path = '{path}'
features = ["InjType1", "InjNb", "Legal"]
columns = {{ claim_id = "ClaimId", occurrence_date = "AccDate", report_date = "ReportDate", exit_date = "FinDate" }}
defaults = {{ exit_reason = "recovered" }}
[extracts.payments]
path = '{path}'
columns = {{ claim_id = "ClaimId", payment_date = "FinDate", amount = "AggClaim" }}
[late_claims]
first_origin = 1993-07-01
grain = "quarter"
cutoffs = [1996-12-31, 1997-12-31]
"""
PRISM = """
as_of = 2017-12-31
[extracts.claims]
path = '{path}'
features = ["Line", "Limit", "Deductible"]
defaults = {{ exit_reason = "recovered" }}
[extracts.claims.columns]
claim_id = "ClaimNo"
occurrence_date = "AccidentDate"
report_date = "ReportDate"
exit_date = "CloseDate"
[extracts.payments]
path = '{path}'
columns = {{ claim_id = "ClaimNo", payment_date = "PaymentDate", amount = "Paid" }}
[late_claims]
cutoffs = [2013-12-31, 2014-12-31, 2015-12-31, 2016-12-31]
"""


def public_backtests() -> Figures:
    prism = distribution("chainladder").locate_file("chainladder/utils/data/prism.csv")
    closings = {
        "Injury claims": INJURY.format(path=public_data() / "claims" / "aus_bodily_injury.csv.gz"),
        "prism": PRISM.format(path=prism),
        "prism, segmented by line": PRISM.format(path=prism) + 'segment = "Line"\n',
    }
    rows = [row for name, text in closings.items() for row in _backtest(name, text)]
    return Figures("Late claims: error of the back-test on public data", pd.DataFrame(rows))


def _backtest(name: str, text: str) -> list[dict[str, str]]:
    with tempfile.TemporaryDirectory() as folder:
        closing = Path(folder) / "closing.toml"
        closing.write_text(text, encoding="utf-8")
        backtest = run_pipeline(Request(closing, Path(folder) / "warehouse", workers=0), False).read(
            BACKTEST.name
        )
    errors = backtest.pivot(index="cutoff", columns=["method", "quantity"], values="relative_error")
    columns = {
        "Paid: Chain-Ladder": ("chain_ladder", "paid"),
        "Paid: individual": ("individual", "paid"),
        "RBNS: individual": ("individual", "rbns"),
        "IBNR: individual": ("individual", "ibnr"),
        "Late count: Chain-Ladder": ("chain_ladder", "late_count"),
        "Late count: individual": ("individual", "late_count"),
    }
    return [
        {"Data": name, "Cutoff": f"{day:%Y-%m-%d}"}
        | {title: f"{row[key]:+.1%}" for title, key in columns.items()}
        for day, row in errors.iterrows()
    ]
