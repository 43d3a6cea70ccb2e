"""Writing frames as Parquet, with the declared types."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from prevoyance.base.outputs import Column, ResultTable

_TYPES = {"text": pa.string(), "date": pa.date32(), "flag": pa.bool_(), "integer": pa.int64()}


def write_result(table: ResultTable, frame: pd.DataFrame | Sequence[pd.DataFrame], path: Path) -> None:
    """Write exactly the declared columns. NaN is stored as NULL, which the checks on results then judge.

    A large table may come in parts, which are then not copied into one frame.
    """
    parts = [frame] if isinstance(frame, pd.DataFrame) else frame
    pq.write_table(pa.concat_tables(_declared(table, part) for part in parts), path, compression="zstd")


def _declared(table: ResultTable, frame: pd.DataFrame) -> pa.Table:
    if frame.empty:
        frame = pd.DataFrame({name: pd.Series(dtype=object) for name in table.names})
    if set(frame.columns) != set(table.names):
        odd = sorted(set(frame.columns) ^ set(table.names))
        raise ValueError(f"The columns of `{table.name}` differ from its declaration: {odd}")
    arrays = [_typed(frame[column.name], column) for column in table.columns]
    return pa.table(arrays, names=table.names)


def write_input(frame: pd.DataFrame, path: Path) -> None:
    pq.write_table(pa.Table.from_pandas(frame, preserve_index=False), path, compression="zstd")


def _typed(values: pd.Series, column: Column) -> pa.Array:
    array = pa.array(values, from_pandas=True)
    if pa.types.is_dictionary(array.type):
        array = array.cast(array.type.value_type)
    # Expected counts are fractions; observed ones stay whole, and print without a decimal point.
    if column.kind == "count" and pa.types.is_integer(array.type):
        return array.cast(pa.int64())
    wanted = _TYPES.get(column.kind, pa.float64())
    return pa.nulls(len(array), wanted) if array.null_count == len(array) else array.cast(wanted)
