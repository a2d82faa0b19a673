"""What a caller's mypy sees."""

import re
import subprocess
import sys

CALLER = """
import numpy as np, polars as pl, xarray as xr
from closedbh import Discoveries, Horizon, adjust, discover, discover_evalues
reveal_type(adjust([0.1, 0.2]))  # ndarray.*float.*64
reveal_type(adjust([[0.1], [0.2]], axis=None, n=5))  # ndarray.*float.*64
reveal_type(adjust(np.ones(3), method=Horizon.closed()))  # ndarray.*float.*64
reveal_type(adjust(0.1))  # float"
reveal_type(adjust({"a": 0.1}))  # dict\\[.*str, .*float
reveal_type(adjust(pl.Series([0.1]), by=["a"], n={"a": 5}))  # polars.*Series
reveal_type(adjust(pl.DataFrame()))  # polars.*DataFrame
reveal_type(adjust(pl.col("p")))  # polars.*Expr
reveal_type(adjust(xr.DataArray(), axis=("x", "y")))  # xarray.*DataArray
reveal_type(discover([0.1], 0.1, method="closed-by").rejected)  # ndarray.*bool
reveal_type(discover_evalues(pl.Series([1])).rejected)  # polars.*Series
import pandas as pd
reveal_type(adjust(pd.DataFrame()))  # pandas.*DataFrame
reveal_type(discover(pd.Series([0.1])).rejected)  # pandas.*Series
def keep(found: Discoveries) -> None: ...
adjust([0.1], method="closed-hb")  # error
adjust([0.1], method="closed-by")  # error
discover([0.1], scale="log")  # error
"""


def test_results_have_types_and_misspelt_names_are_flagged(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    command = [sys.executable, "-m", "mypy", "--strict", "caller.py"]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    for number, line in enumerate(CALLER.splitlines(), 1):
        said = re.findall(rf"^caller.py:{number}: (.*)", output, re.MULTILINE)
        expected = line.partition("  # ")[2]
        assert re.search(expected, said[0]) if expected else not said, (line, output)
