"""Kernels are compiled once, wherever the package is installed."""

import os
import subprocess
import sys

import pytest

SOURCE = """
import sys
import numpy as np
from napari_shapesmooth.common.compiled import kernel

@kernel
def squares(count):
    return np.arange(count) ** 2

print(squares(4).sum(), sum(squares.stats.cache_hits.values()), "numba.np.arraymath" in sys.modules)
"""


@pytest.mark.skipif(os.name == "nt", reason="the user's cache folder is not set by a variable")
def test_a_read_only_installation_has_a_cache_which_loads_without_the_compiler(tmp_path):
    (tmp_path / "squares.py").write_text(SOURCE)
    (tmp_path / "__pycache__").write_text("")  # stops even the superuser
    variables = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    variables |= dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path / "home"))
    runs = [subprocess.check_output([sys.executable, tmp_path / "squares.py"], env=variables, text=True) for _ in "12"]
    assert [run.split() for run in runs] == [["14", "0", "True"], ["14", "1", "False"]]
    assert list((tmp_path / "home").rglob("squares*.nbi"))
