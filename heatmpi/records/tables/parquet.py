"""A Parquet file as numbered rows of text cells, of which the first holds the columns' names."""

from json import JSONDecodeError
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
            ranges = _named_ranges(file.schema_arrow)
            yield 1, [name.replace("__index_level_0__", "index") for name in [*file.schema_arrow.names, *ranges]]
            counts = [map(str, each) for each in ranges.values()]
            batches = (map(_texts, batch.columns) for batch in file.iter_batches(ROWS_AT_ONCE, use_threads=False))
            cells = (list(row) for columns in batches for row in zip(*columns, *counts, strict=False))
            yield from enumerate(cells, 2)
        except (pyarrow.ArrowException, OSError, UnicodeError, JSONDecodeError, KeyError):
            raise InputError(f"{path} is a truncated or damaged Parquet file") from None

    return Cut(rows, sheet=PARQUET)


def _named_ranges(schema: Any) -> dict[str, range]:
    """A named index of evenly spaced integers, which pandas stores as its ends and step, and not as a column."""
    indices = (schema.pandas_metadata or {}).get("index_columns", [])
    named = [index for index in indices if isinstance(index, dict) and index["name"]]
    return {str(index["name"]): range(index["start"], index["stop"], index["step"]) for index in named}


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
