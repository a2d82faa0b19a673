"""The library when Numba is missing or has changed, and the cache when others can write to it."""

import sys

import pytest

from support import PLAIN_BH, caches, python

ONLY_NUMPY = """
import sys

class OnlyNumPy:
    def find_spec(self, name, *_):
        top = name.partition(".")[0]
        if top not in {"numpy", "closedbh", *sys.stdlib_module_names}:
            raise ModuleNotFoundError(f"No module named {name!r}")

sys.meta_path.insert(0, OnlyNumPy())
"""
LARGE_THEN_SMALL = """
import warnings, numpy as np, closedbh
from closedbh._core.procedures import E_METHODS, P_METHODS
p = np.linspace(0, 1, 9000) ** 3
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    print(closedbh.adjust(p).sum())
    print([closedbh.discover(p[::90], method=method).count for method in P_METHODS])
    print([closedbh.discover_evalues(1 / p[1::90], method=method).count for method in E_METHODS])
print([str(warning.message)[:25] for warning in caught])
"""


def test_beside_numpy_alone_it_warns_once_and_gives_the_same_results():
    *expected, warned = python(LARGE_THEN_SMALL).splitlines()
    assert warned == "[]"
    *results, warned = python(ONLY_NUMPY + LARGE_THEN_SMALL).splitlines()
    assert (results, warned) == (expected, "['closedbh cannot use Numba']")


@pytest.mark.parametrize(
    "change",
    [
        "del numba.core.compiler.CompileResult._reduce",
        "sys.modules['closedbh._core.jit.numba_cache'] = None\n"
        "sys.modules['closedbh._core.jit.pointers'] = None",
    ],
)
def test_if_private_names_have_changed_it_compiles_without_a_cache(tmp_path, change):
    code = f"""
import sys, warnings, numba
warnings.simplefilter("error")
{change}
{PLAIN_BH}
from closedbh._core.kernels.step_up import step_up
print(len(step_up.dispatcher().signatures))
"""
    assert python(code, **caches(tmp_path, tmp_path)).split()[-2:] == ["True", "1"]
    assert list(tmp_path.rglob("*.nbc")) == []


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX modes")
@pytest.mark.parametrize(
    ("folder_mode", "file_mode", "is_loaded"),
    [(0o555, 0o444, True), (0o777, 0o644, False), (0o775, 0o644, False), (0o755, 0o666, False)],
)
def test_code_is_loaded_only_from_where_others_cannot_write(
    tmp_path, folder_mode, file_mode, is_loaded
):
    where = caches(tmp_path / "first", tmp_path / "second")
    python(PLAIN_BH, **where)
    [path] = tmp_path.rglob("*.nbc")
    path.chmod(file_mode)
    path.parent.chmod(folder_mode)
    assert python(PLAIN_BH, **where) == ("True\n" if is_loaded else "compiling\nTrue\n")
    assert python(PLAIN_BH, **where) == "True\n"
    path.parent.chmod(0o755)
