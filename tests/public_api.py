"""What programs may rely on, as plain data. ``python tests/public_api.py`` prints it for the installed package."""

import inspect
import json
from dataclasses import fields, is_dataclass
from importlib.resources import files

import yaml

import napari_shapesmooth as ss
from napari_shapesmooth.cli.parser import build_parser


def parameters(function):
    """Each as ``[name, kind, default]``."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def members(kind):
    names = {*dir(kind), *(field.name for field in fields(kind))} if is_dataclass(kind) else set(vars(kind))
    return sorted(name for name in names if not name.startswith("_"))


def describe():
    exported = {name: getattr(ss, name) for name in ss.__all__}
    classes = {name: kind for name, kind in exported.items() if inspect.isclass(kind)}
    calls = {name: it for name, it in exported.items() if not (name in classes and issubclass(it, Exception))}
    for name, kind in classes.items():
        methods = (member for member in members(kind) if inspect.isroutine(getattr(kind, member, None)))
        calls |= {f"{name}.{member}": getattr(kind, member) for member in methods}
    commands = build_parser()._subparsers._group_actions[0].choices
    manifest = yaml.safe_load(files(ss).joinpath("napari.yaml").read_text("utf-8"))["contributions"]
    return {
        "calls": {name: parameters(function) for name, function in calls.items()},
        "classes": {name: members(kind) for name, kind in classes.items()},
        "flags": {
            f"{command} {flag}": [action.required, action.nargs == 0, sorted(action.choices or ())]
            for command, parser in commands.items()
            for action in parser._actions
            for flag in action.option_strings or [action.metavar]
        },
        "napari": [command["id"] for command in manifest["commands"]],
        "widgets": [widget["display_name"] for widget in manifest["widgets"]],
    }


if __name__ == "__main__":
    print(json.dumps(describe()))
