"""The index that pandas stores in a Parquet file's metadata, if it is an evenly spaced range.

With a name, such a range holds identifiers, such as 101, 102, 103. It is in no column, and it no
longer describes the rows once some are left out.
"""

import json
from typing import Any, NamedTuple

import pyarrow as pa

from closedbh._tables.base import distinct_names


class NamedRange(NamedTuple):
    """An index with a name, whose labels are evenly spaced whole numbers."""

    name: str
    labels: range


def _pandas_metadata(schema: pa.Schema) -> dict[str, Any] | None:
    """Return what pandas has stored about a table, if that is there and sound."""
    try:
        metadata = json.loads((schema.metadata or {})[b"pandas"])
        is_sound = all(isinstance(metadata[key], list) for key in ("index_columns", "columns"))
    except (KeyError, TypeError, ValueError):
        return None
    return metadata if is_sound else None


def named_range(schema: pa.Schema, n_rows: int) -> NamedRange | None:
    """Return the table's index, if it is a range that has a name and fits the rows."""
    metadata = _pandas_metadata(schema)
    for index in metadata["index_columns"] if metadata else []:
        if isinstance(index, dict) and index.get("name") is not None:
            try:
                labels = range(index["start"], index["stop"], index["step"])
            except (KeyError, TypeError, ValueError):
                continue
            if len(labels) == n_rows:
                return NamedRange(name=str(index["name"]), labels=labels)
    return None


def schema_for_some_rows(schema: pa.Schema, index: NamedRange | None) -> pa.Schema:
    """Return the schema in which a named range is a column, and any other range is dropped."""
    metadata = _pandas_metadata(schema)
    if metadata is None:
        return schema
    metadata["index_columns"] = [i for i in metadata["index_columns"] if isinstance(i, str)]

    if index is not None:
        field_name = distinct_names([*schema.names, index.name])[-1]
        schema = schema.append(pa.field(field_name, pa.int64()))
        metadata["index_columns"].append(field_name)
        types = {"pandas_type": "int64", "numpy_type": "int64", "metadata": None}
        metadata["columns"].append({"name": index.name, "field_name": field_name, **types})
    return schema.with_metadata(schema.metadata | {b"pandas": json.dumps(metadata).encode()})
