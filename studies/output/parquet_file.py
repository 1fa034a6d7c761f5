"""Parquet files, written in pieces and read on one thread."""

from pathlib import Path
from typing import Any

import pandas as pd

_ROWS_IN_GROUP = 50_000


def write_parquet(frame: pd.DataFrame, metadata: dict[str, str], path: Path) -> None:
    """One row group at a time, so that there is never a second copy of the frame."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    schema = pa.Schema.from_pandas(frame)  # a range index is kept as metadata alone
    schema = schema.with_metadata({**schema.metadata, **metadata})
    with pq.ParquetWriter(path, schema) as parquet:
        for start in range(0, len(frame), _ROWS_IN_GROUP):
            rows = frame.iloc[start : start + _ROWS_IN_GROUP]
            parquet.write_table(pa.Table.from_pandas(rows, schema, nthreads=1))


def read_parquet(path: Path, columns: list[str] | None = None, **options: Any) -> pd.DataFrame:
    """`options` are those of `to_pandas`.

    An Arrow thread that still holds Python's buffers when Python exits aborts the process.
    """
    import pyarrow.parquet as pq

    with path.open("rb") as stream:
        table = pq.ParquetFile(stream, pre_buffer=False).read(columns, use_threads=False)
    frame: pd.DataFrame = table.to_pandas(use_threads=False, **options)
    return frame
