"""A name means one thing in the whole package."""

import ast
from collections import Counter
from pathlib import Path

import napari_shapesmooth as ss

SOURCES = sorted(Path(ss.__file__).parent.rglob("*.py"))


def test_no_class_name_is_used_twice():
    nodes = (node for path in SOURCES for node in ast.walk(ast.parse(path.read_text("utf-8"))))
    counts = Counter(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert counts["Result"] == 1 and not [name for name, count in counts.items() if count > 1]


def test_no_module_is_the_plural_of_another():
    names = {path.parent.name if path.stem == "__init__" else path.stem for path in SOURCES}
    assert "masks" in names
    assert not [name for name in names if names & {name + "s", name + "es", name.removesuffix("y") + "ies"}]
