"""Kernels are compiled once, wherever the package is installed, and again whenever what they reach has changed."""

import importlib
import os
import subprocess
import sys

import pytest

from napari_shapesmooth.common.fingerprint import fingerprint

SQUARES = """
import sys
import numpy as np
from napari_shapesmooth.common.compiled import kernel

@kernel
def squares(count):
    return np.arange(count) ** 2

print(squares.is_cached, squares(4).sum())
print(len(squares.dispatcher.stats.cache_hits), "numba.np.arraymath" in sys.modules)
"""

PACKAGE = {
    "__init__": "",
    "tuning": "import numpy as np\nGAIN = 2\nOFFSET = 10\nTABLE = np.array([100])\nUNUSED = 5\n",
    "pairs": "from typing import NamedTuple\nclass Pair(NamedTuple):\n    first: int\n    second: int\n",
    "inner": """
from napari_shapesmooth.common.compiled import inline, kernel
from . import tuning
from .tuning import GAIN, TABLE, UNUSED

@inline
def scaled(x):
    return GAIN * x + tuning.OFFSET + TABLE[0]

@kernel
def negated(x):
    return -x

def unrelated():
    return 7
""",
    "outer": """
from napari_shapesmooth.common.compiled import kernel, subroutine
from .inner import negated, scaled
from .pairs import Pair

@kernel
def answer(pair):
    return defined_later(pair.first) + negated(pair.second)

@subroutine
def defined_later(x):
    return scaled(x)
""",
}


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Write the package, with one piece of its text replaced, and import it afresh."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "updated").mkdir()

    def forget():
        for name in [name for name in sys.modules if name.partition(".")[0] == "updated"]:
            del sys.modules[name]

    def write(old="", new=""):
        forget()
        for name, text in PACKAGE.items():
            file = tmp_path / "updated" / f"{name}.py"
            if not file.exists() or file.read_text() != text.replace(old, new):
                file.write_text(text.replace(old, new))
        importlib.invalidate_caches()
        return importlib.import_module("updated.outer")

    yield write
    forget()


def test_an_update_of_another_file_gives_the_new_answer_and_an_unrelated_one_keeps_the_cache(install):
    outer = install()
    assert outer.answer(outer.Pair(3, 1)) == 115
    outer = install("UNUSED = 5", "UNUSED = 6")
    assert outer.answer(outer.Pair(3, 1)) == 115
    assert outer.answer.dispatcher.stats.cache_hits
    outer = install("GAIN = 2", "GAIN = 3")
    assert outer.answer(outer.Pair(3, 1)) == 118


@pytest.mark.parametrize(
    ("old", "new", "reached"),
    [
        ("OFFSET = 10", "OFFSET = 11", True),
        ("GAIN = 2", "GAIN = 2.0", True),
        ("[100]", "[101]", True),
        ("GAIN * x", "GAIN + x", True),
        ("return -x", "return +x", True),
        ("first: int\n    second: int", "second: int\n    first: int", True),
        ("return 7", "return 8", False),
        ("@inline", "# A comment.\n@inline", False),
    ],
)
def test_the_fingerprint_follows_just_what_a_kernel_reaches(install, old, new, reached):
    before = fingerprint(install().answer.py_func, {})
    after = fingerprint(install(old, new).answer.py_func, {})
    assert (before != after) == reached


def test_the_fingerprint_is_the_same_after_compiling(install):
    outer = install()
    before = fingerprint(outer.answer.py_func, {})
    outer.answer(outer.Pair(3, 1))
    assert fingerprint(outer.answer.py_func, {}) == before


def run_read_only(folder, home):
    (folder / "squares.py").write_text(SQUARES)
    (folder / "__pycache__").write_text("")  # stops even the superuser
    variables = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    variables |= dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(home))
    return subprocess.check_output([sys.executable, folder / "squares.py"], env=variables, text=True).split()


@pytest.mark.skipif(os.name == "nt", reason="the user's cache folder is not set by a variable")
def test_a_read_only_installation_has_a_cache_which_loads_without_the_compiler(tmp_path):
    assert run_read_only(tmp_path, tmp_path / "home") == ["False", "14", "0", "True"]
    assert run_read_only(tmp_path, tmp_path / "home") == ["True", "14", "1", "False"]


@pytest.mark.skipif(os.name == "nt", reason="the user's cache folder is not set by a variable")
def test_a_kernel_runs_where_no_cache_can_be_written(tmp_path):
    assert run_read_only(tmp_path, tmp_path / "__pycache__" / "home") == ["False", "14", "0", "True"]
