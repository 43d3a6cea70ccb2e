"""The simulated claims and years that a run keeps as files, being too many for a result table."""

import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from prevoyance.base.arrays import FloatArray
from prevoyance.base.errors import DataError
from prevoyance.reinsurance.simulation import LargeClaims

CLAIMS_FILE = "simulation/treaty_claims.parquet"
YEARS_FILE = "exports/treaty_years.parquet"
_DETAILS = b"prevoyance"


def claims_bytes(claims: LargeClaims) -> bytes:
    """(year, cost) rows, with the count of years and the threshold in the file's metadata."""
    details = json.dumps({"years": claims.years, "threshold": claims.threshold})
    return _parquet(pa.table({"year": claims.year, "cost": claims.cost}, metadata={_DETAILS: details}))


def years_bytes(accounts: Mapping[str, FloatArray]) -> bytes:
    """One row per simulated year, numbered from 0, and one column per treaty."""
    years = len(next(iter(accounts.values())))
    return _parquet(pa.table({"year": np.arange(years, dtype=np.int32), **accounts}))


def read_claims(path: Path) -> LargeClaims:
    """The inverse of `claims_bytes`. The years are checked, since compiled code indexes by them."""
    problem = DataError(
        f"The stored simulation {path} is missing or damaged. `prevoyance verify` checks the run."
    )
    try:
        with pq.ParquetFile(path) as file:
            details = json.loads(file.schema_arrow.metadata[_DETAILS])
            year, cost = np.empty(file.metadata.num_rows, dtype=np.int32), np.empty(file.metadata.num_rows)
            end = 0
            for batch in file.iter_batches(2**20):
                start, end = end, end + len(batch)
                year[start:end], cost[start:end] = batch["year"].to_numpy(), batch["cost"].to_numpy()
    except (OSError, KeyError, TypeError, ValueError):
        raise problem from None
    if len(year) and not 0 <= year.min() <= year.max() < details["years"]:
        raise problem
    return LargeClaims(details["years"], details["threshold"], year, cost)


def _parquet(table: pa.Table) -> bytes:
    """Random amounts hardly compress, so they are written plain."""
    sink = pa.BufferOutputStream()
    pq.write_table(
        table, sink, compression="none", use_dictionary=False, column_encoding={"year": "DELTA_BINARY_PACKED"}
    )
    return sink.getvalue().to_pybytes()
