"""A Parquet file as numbered rows of text cells, of which the first holds the columns' names."""

from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from .cells import MOST_ROWS, Cut, Rows

PARQUET = "Parquet"
"""The name of the file's only sheet. Its cells are delimited as a workbook's are, by no character."""
ROWS_AT_ONCE = 2**14
"""The rows that are turned into text at once: enough to hide pyarrow's overhead, and few if only a header is sought."""


def cut_of_parquet(content: bytes, path: Path) -> Cut:
    """The table in a Parquet file. An index that pandas stored is a column as any other."""
    try:
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            f"{path} is a Parquet file, which needs heatmpi's extra 'parquet': pip install \".[parquet]\""
        ) from None

    def rows() -> Rows:
        try:
            file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(content))
            if file.metadata.num_rows > MOST_ROWS:
                raise InputError(f"{path} has {file.metadata.num_rows:,} rows; the limit is {MOST_ROWS:,}")
            yield 1, [name.replace("__index_level_0__", "index") for name in file.schema_arrow.names]
            batches = (map(_texts, batch.columns) for batch in file.iter_batches(ROWS_AT_ONCE, use_threads=False))
            yield from enumerate((list(row) for columns in batches for row in zip(*columns, strict=True)), 2)
        except (pyarrow.ArrowException, OSError, UnicodeError):
            raise InputError(f"{path} is a truncated or damaged Parquet file") from None

    return Cut(rows, sheet=PARQUET)


def _texts(column: Any) -> list[str]:
    """A column's cells, with nulls empty. Lists, structs and bytes are no readings, and are empty too."""
    from pyarrow import compute, types

    kind = column.type
    if types.is_nested(kind) or "binary" in str(kind):
        return [""] * len(column)
    if types.is_duration(kind):
        seconds = column.to_numpy(zero_copy_only=False) / np.timedelta64(1, "s")
        return ["" if np.isnan(each) else f"0:00:{each:012.9f}" for each in seconds.tolist()]
    texts = column.cast("string")  # ISO 8601 with any offset, and the shortest digits that give a float back
    if types.is_floating(kind) or types.is_decimal(kind):
        texts = compute.replace_substring_regex(texts, r"\.\d{3}$", r"\00")  # 1.2340 is no grouped thousand
    return texts.fill_null("").to_pylist()
