"""Programs written for release 0.1.0 keep working. ``release-0.1.0.json`` is what it offered: never write it again."""

import json
from dataclasses import asdict
from pathlib import Path
from pkgutil import resolve_name

import pytest
from npe2 import PluginManifest

import napari_shapesmooth as ss
from napari_shapesmooth.common.settings import Reading, Settings
from tests.public_api import describe

THEN = json.loads(Path(__file__).with_name("release-0.1.0.json").read_text("utf-8"))


@pytest.fixture(scope="module")
def now():
    return describe()


@pytest.mark.parametrize("name", THEN["calls"])
def test_a_call_binds_as_it_did(now, name):
    old, new = THEN["calls"][name], now["calls"][name]
    by_name, kinds = {each[0]: each for each in new}, {each[1] for each in new}
    for place, (parameter, kind, default) in enumerate(old):
        if kind.startswith("VAR"):
            assert kind in kinds
            continue
        assert kind == "KEYWORD_ONLY" or new[place][:2] == [parameter, kind]
        assert default is None or by_name[parameter][2] == default
    added = [each for each in new if each[0] not in {was[0] for was in old}]
    assert all(default is not None or kind.startswith("VAR") for _, kind, default in added)


def test_the_classes_keep_their_members_and_the_options_their_defaults(now):
    for name, members in THEN["classes"].items():
        assert set(members) <= set(now["classes"][name])
    for options in (Reading, Settings):
        assert THEN["keywords"][options.__name__].items() <= asdict(options()).items()


def test_the_flags_remain_and_no_new_one_is_required(now):
    for flag, (required, is_switch, choices) in THEN["flags"].items():
        assert now["flags"][flag][0] <= required and now["flags"][flag][1] == is_switch, flag
        assert not now["flags"][flag][2] or (choices and set(choices) <= set(now["flags"][flag][2])), flag
    commands = {flag.split()[0] for flag in THEN["flags"]}
    added = [flag for flag in now["flags"] if flag.split()[0] in commands and flag not in THEN["flags"]]
    assert not [flag for flag in added if now["flags"][flag][0]]


def test_the_napari_commands_remain_and_lead_to_code(now):
    assert set(THEN["napari"]) <= set(now["napari"]) and set(THEN["widgets"]) <= set(now["widgets"])
    manifest = PluginManifest.from_file(Path(ss.__file__).with_name("napari.yaml"))
    assert all(callable(resolve_name(command.python_name)) for command in manifest.contributions.commands)
