"""Every exported function says what it takes and gives, and has an example that runs."""

import doctest
import inspect
import re
from pathlib import Path

import numpy as np
import pytest

import napari_shapesmooth as ss

FUNCTIONS = [name for name in ss.__all__ if inspect.isfunction(getattr(ss, name))]


def sections(function):
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(function) or "", flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_it_documents_each_parameter_and_what_it_returns(name):
    found = sections(function := getattr(ss, name))
    assert {"Parameters", "Returns", "Examples"} <= set(found)
    entries = re.findall(r"^\S[^:\n]*", found["Parameters"], flags=re.MULTILINE)
    assert set(inspect.signature(function).parameters) <= set(re.findall(r"\w+", " ".join(entries)))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_its_example_passes(name, tmp_path, monkeypatch):
    """An example runs in an empty folder, and may take ``np`` and the public names as imported."""
    monkeypatch.chdir(tmp_path)
    names = {"np": np, **{exported: getattr(ss, exported) for exported in ss.__all__}}
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(getattr(ss, name)), names, name, None, None)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS).run(example)
    assert outcome.attempted and not outcome.failed


def test_the_reference_lists_every_public_name():
    page = (Path(__file__).parents[1] / "docs/reference.md").read_text("utf-8")
    assert sorted(re.findall(r"^::: napari_shapesmooth\.(\w+)", page, flags=re.MULTILINE)) == sorted(ss.__all__)


def test_the_version_is_that_of_the_command(shapesmooth):
    assert re.fullmatch(r"\d+\.\d+\.\d+", ss.__version__)
    assert shapesmooth("--version").out == f"shapesmooth {ss.__version__}\n"
