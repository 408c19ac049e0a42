"""Programs written for an earlier release keep working. ``releases/`` has what each offered: never write it again."""

import json
from dataclasses import asdict
from pathlib import Path
from pkgutil import resolve_name

import pytest
from npe2 import PluginManifest

import napari_shapesmooth as ss
from napari_shapesmooth.common.settings import Reading, Settings
from tests.public_api import describe

RELEASES = sorted(Path(__file__).with_name("releases").glob("*.json"))
# Defaults that were a number, and are now chosen to suit the picture.
NOW_AUTOMATIC = {("shadow_boundaries", "lines")}
# Arguments that the help now calls otherwise. No program names them.
RENAMED = {"figure RESULT": "figure HEIGHT_OR_RESULT"}


@pytest.fixture(params=RELEASES, ids=lambda file: file.stem)
def then(request):
    return json.loads(request.param.read_text("utf-8"))


@pytest.fixture(scope="module")
def now():
    return describe()


def test_each_call_binds_as_it_did(then, now):
    for name, old in then["calls"].items():
        assert_binds_alike(name, old, now["calls"][name])


def assert_binds_alike(name, old, new):
    by_name, kinds = {each[0]: each for each in new}, {each[1] for each in new}
    for place, (parameter, kind, default) in enumerate(old):
        if kind.startswith("VAR"):
            assert kind in kinds, name
            continue
        assert kind == "KEYWORD_ONLY" or new[place][:2] == [parameter, kind], name
        assert default is None or by_name[parameter][2] == default or (name, parameter) in NOW_AUTOMATIC, name
    added = [each for each in new if each[0] not in {was[0] for was in old}]
    assert all(default is not None or kind.startswith("VAR") for _, kind, default in added), name


def test_the_classes_keep_their_members_and_the_options_their_defaults(then, now):
    for name, members in then["classes"].items():
        assert set(members) <= set(now["classes"][name])
    for options in (Reading, Settings):
        assert then["keywords"][options.__name__].items() <= json.loads(json.dumps(asdict(options()))).items()


def test_the_flags_remain_and_no_new_one_is_required(then, now):
    flags = {RENAMED.get(flag, flag): facts for flag, facts in then["flags"].items()}
    for flag, (required, is_switch, choices) in flags.items():
        assert now["flags"][flag][0] <= required and now["flags"][flag][1] == is_switch, flag
        assert not now["flags"][flag][2] or (choices and set(choices) <= set(now["flags"][flag][2])), flag
    commands = {flag.split()[0] for flag in flags}
    added = [flag for flag in now["flags"] if flag.split()[0] in commands and flag not in flags]
    assert not [flag for flag in added if now["flags"][flag][0]]


def test_the_napari_commands_remain_and_lead_to_code(then, now):
    assert set(then["napari"]) <= set(now["napari"]) and set(then["widgets"]) <= set(now["widgets"])
    manifest = PluginManifest.from_file(Path(ss.__file__).with_name("napari.yaml"))
    assert all(callable(resolve_name(command.python_name)) for command in manifest.contributions.commands)
