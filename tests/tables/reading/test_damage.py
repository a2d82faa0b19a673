"""Files that are damaged, that change, or that are no tables."""

import bz2
import lzma
import os
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from closedbh import TableError
from closedbh._tables.options import Options
from closedbh._tables.reading import compression
from closedbh._tables.reading.opening import open_table

from support import on_text


@pytest.mark.parametrize("compress", [lzma.compress, bz2.compress])
def test_every_stream_is_read_or_the_file_is_refused(cli, monkeypatch, compress):
    monkeypatch.setattr(compression, "_BLOCK", 50)
    first, second = compress(b"p\n0.01\n"), compress(b"0.5\n" * 5000)
    for padding in (0, 4, 200):
        packed = first + bytes(padding) + second + bytes(padding)
        assert cli("adjust", "-", "--json", stdin=packed).facts["m"] == 5001
    for rest in (bytes([second[0] ^ 1]) + second[1:], second + b"x", second[:-3]):
        with pytest.raises(ValueError, match="truncated or damaged"):
            cli("adjust", "-", stdin=first + rest)


def test_parquet_that_is_replaced_between_two_passes_is_refused(tmp_path):
    path = tmp_path / "t.parquet"
    pl.DataFrame({"p": [0.01, 0.9]}).write_parquet(path)
    pl.DataFrame({"p": [0.9, 0.01]}).write_parquet(tmp_path / "new")
    os.utime(tmp_path / "new", ns=(0, path.stat().st_mtime_ns))
    with open_table(str(path), Options()) as table:
        list(table.chunks([0]))
        (tmp_path / "new").replace(path)
        with pytest.raises(TableError, match="changed while"):
            list(table.arrow())


def test_parquets_checksums_are_verified(cli):
    settings = {"compression": None, "use_dictionary": False, "write_statistics": False}
    pq.write_table(pa.table({"p": [0.757, 0.9]}), "t.parquet", write_page_checksum=True, **settings)
    content = bytearray(Path("t.parquet").read_bytes())
    content[content.index(np.float64(0.757).tobytes()) + 7] ^= 1
    with pytest.raises(ValueError, match="damaged"):
        cli("adjust", "-", stdin=bytes(content))


@pytest.mark.parametrize(
    "text", ['{"p": [0.1]}', '[\n {\n  "p": 0.1\n }\n]', '{"p":0.1}\n{"p":0.2}\n']
)
def test_json_is_refused_as_json(cli, text):
    with pytest.raises(ValueError, match="JSON"):
        on_text(cli, text)
