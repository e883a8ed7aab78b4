"""A Parquet file as lines of CSV, so that one parser serves both."""

import io
from collections.abc import Generator
from pathlib import Path
from typing import Any

from fogkit.errors import FogkitError
from fogkit.laboratory.userfiles.names import parse_name
from fogkit.progress import progress

BATCH_CELLS = 200_000
MAX_CELL_CHARS = 200
_UNNAMED_INDEX = "__index_level_0__"


def parquet_blocks(path: Path, most_rows: int, most_columns: int) -> Generator[str, None, None]:
    """The header and the rows, a few at a time. Columns that hold neither numbers, times nor text are left out."""
    try:
        import pyarrow
        import pyarrow.csv
        import pyarrow.parquet
    except ImportError:
        raise FogkitError(
            "This is a Parquet file, which needs pyarrow (fogkit's extra 'parquet'). "
            "Run pip install pyarrow, or save it as CSV."
        ) from None
    try:
        with path.open("rb") as raw:
            file = pyarrow.parquet.ParquetFile(raw, pre_buffer=False, buffer_size=2**20)
            fields = [field for field in file.schema_arrow if _is_plain(field.type)]
            names = [field.name for field in fields]
            header = _header(fields, file.schema_arrow.pandas_metadata)
            if file.metadata.num_rows > most_rows or len(names) > most_columns:
                raise FogkitError(
                    f"The table is over the limit of {most_rows:,} rows for its size, or {most_columns:,} columns. "
                    "Split it, or save it as CSV."
                )
            if len(names) < 3:
                raise FogkitError("It has fewer than three plain columns. Save x, y and z as a column each.")
            with progress("Reading", file.metadata.num_rows) as bar:
                batches = file.iter_batches(max(BATCH_CELLS // len(names), 1000), columns=names, use_threads=False)
                for count, batch in enumerate(batches):
                    columns = [_writable(column) for column in batch.columns if _is_plain(column.type)]
                    plain = pyarrow.record_batch(columns, header)
                    text = io.BytesIO()
                    pyarrow.csv.write_csv(plain, text, pyarrow.csv.WriteOptions(include_header=count == 0))
                    yield text.getvalue().decode("utf-8", "replace")
                    bar.update(len(batch))
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise FogkitError(f"The Parquet file is damaged ({str(error)[:80]!r}). Copy or export it again.") from None


def _is_plain(kind: Any) -> bool:
    """Whether an Arrow type holds numbers, times or text, also as a dictionary's values or an extension's storage."""
    from pyarrow import BaseExtensionType, types

    if isinstance(kind, BaseExtensionType):
        return _is_plain(kind.storage_type)
    if types.is_dictionary(kind):
        return _is_plain(kind.value_type)
    numbers = (types.is_integer, types.is_floating, types.is_decimal, types.is_boolean, types.is_null)
    times = (types.is_timestamp, types.is_date, types.is_time, types.is_duration)
    return _is_text(kind) or any(test(kind) for test in (*numbers, *times))


def _is_text(kind: Any) -> bool:
    from pyarrow import types

    return types.is_string(kind) or types.is_large_string(kind) or types.is_string_view(kind)


def _header(fields: list[Any], pandas_metadata: Any) -> list[str]:
    """The columns' names. A data frame's index of durations or seconds is the time, unless a column is named so."""
    from pyarrow import types

    index = pandas_metadata.get("index_columns", []) if isinstance(pandas_metadata, dict) else []
    has_time = any(parse_name(field.name).is_time for field in fields)
    header = []
    for field in fields:
        name = field.name
        is_duration = types.is_duration(field.type)
        if not has_time and name == _UNNAMED_INDEX and (is_duration or types.is_floating(field.type)):
            name = "index time"
        elif not has_time and name in index and is_duration:
            name = f"time {name}"
        if is_duration and parse_name(name).is_time and not parse_name(name).unit:
            name = f"{name} [{field.type.unit}]"
        header.append(name)
    return header


def _writable(column: Any) -> Any:
    """A plain column in a type that pyarrow can write as CSV, with one line a row."""
    import pyarrow
    from pyarrow import compute, types

    if isinstance(column.type, pyarrow.BaseExtensionType):
        return _writable(column.storage)
    if types.is_dictionary(column.type):
        return _writable(column.dictionary).take(column.indices)
    if types.is_float16(column.type):
        return column.cast(pyarrow.float32())
    if types.is_timestamp(column.type):
        return column.cast(pyarrow.timestamp(column.type.unit))  # as UTC, which needs no table of time zones
    if _is_text(column.type):
        short = compute.binary_slice(column.cast(pyarrow.large_binary()), 0, MAX_CELL_CHARS)
        return compute.replace_substring_regex(short, r"[\x00-\x1f]", " ").view(pyarrow.large_string())
    return column
