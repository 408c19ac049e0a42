"""Where the panel has the control for each option, and messages that name those controls in place of flags.

The library words its advice for the command line. Whatever the window shows of it passes through `in_window_words`.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import NamedTuple

from ...common.settings import Reading, Settings
from ...result.command import flag

OPTIONS = {option.name: option for kind in (Reading, Settings) for option in fields(kind)}
# The name of the Qt property by which a control says which option it sets.
OPTION_PROPERTY = "option"


class Group(NamedTuple):
    """Controls that stand together in a ``step``, under the title of a ``fold`` if they are rare."""

    step: str
    fold: str
    names: list[str]


SCALE = Group("Lights", "", ["pixel_size"])
FILM = Group("Lights", "", ["trim", "frames"])
KNOWN = Group("Lights", "What you know of the lamps or the object", ["lamps", "known_height", "known_elevation"])
THRESHOLD = Group("Shadows", "", ["threshold", "despeckle"])
SEGMENTATION = Group("Shadows", "More options", ["segmentation"])
METHOD = Group("Surface", "", ["method", "smoothing"])
# These are in the Lights step, and are not fields of a form.
BUTTONS = {
    "lights": "Load…",
    "outline": "Outline",
    "sphere": "Sphere",
    "leave_out": "photograph",
    "calibration": "Calibration…",
}

_NAMED = [SCALE, FILM, KNOWN, THRESHOLD, SEGMENTATION, METHOD, Group("Lights", "", list(BUTTONS))]
_PLACED = {name for group in _NAMED for name in group.names}
# Every other option goes in one of these, so a new one has a control from the start.
READING = Group("Lights", "Reading options", [each.name for each in fields(Reading) if each.name not in _PLACED])
FITTING = Group("Surface", "More options", [each.name for each in fields(Settings) if each.name not in _PLACED])
GROUPS = {name: group for group in [*_NAMED, READING, FITTING] for name in group.names}

FLAGS = {flag(option): name for name, option in OPTIONS.items()} | {"--outline": "outline", "--sphere": "sphere"}
# A flag stands as a word by itself, which a part of a file's name does not. A value or its metavar may follow it.
MENTION = re.compile(
    r"""(?P<verb>\b(?:[Gg]ive|[Uu]se|[Aa]dd|[Pp]ass)\ )?
    (?<![^\s(])(?P<flag>--[a-z]+(?:-[a-z]+)*)(?![^\s,;:).]|\.\w)
    (?:\ (?:[A-Z]{1,9}(?:,[A-Z]+)*\b
          |(?P<number>\d(?:[\d.,]*\d)?(?:e[+-]?\d+)?(?:\ ?(?:[nuµmc]?m|px)\b)?)
          |(?P<word>[a-z]+)))?""",
    re.VERBOSE,
)


class Mention(NamedTuple):
    """An option that a message names, with the ``value`` that it proposes, if any: text, or the state of a tick."""

    name: str
    value: str | bool | None


def label(name: str) -> str:
    """What an option's control is called."""
    return BUTTONS.get(name) or name.replace("_", " ").capitalize()


def mentions(text: str) -> Iterator[Mention]:
    return (_mention(found) for found in MENTION.finditer(text) if found["flag"] in FLAGS)


def in_window_words(text: str, own: Mapping[str, str] | None = None) -> str:
    """A message with each flag or keyword replaced by its control. `own` has a plain widget's labels, by option."""

    def control(name: str) -> str:
        if own and name in own:
            return f"“{own[name]}”"
        place = ["the panel"] * (own is not None) + [GROUPS[name].step, GROUPS[name].fold]
        return f"“{label(name)}” ({' > '.join(filter(None, place))})"

    def reworded(found: re.Match[str]) -> str:
        verb = found["verb"] or ""
        if found["flag"] not in FLAGS:
            return f"{verb}the command line's {found[0].removeprefix(verb)}"
        name, value = _mention(found)
        if isinstance(value, str):
            return f"{'set' if verb else 'setting'} {control(name)} to {value}"
        if verb and value is not None:
            verb = "tick " if value else "untick "
        elif value is False:
            verb = "unticking "
        rest = found["word"] or found["number"]
        return f"{verb}{control(name)}{f' {rest}' if rest else ''}"

    keyword, _, complaint = text.partition(" must be ")
    if keyword in OPTIONS:
        text = f"“{label(keyword)}” must be {complaint}"
    return MENTION.sub(reworded, text)


def _mention(found: re.Match[str]) -> Mention:
    name = FLAGS[found["flag"]]
    if name not in OPTIONS or name in BUTTONS:
        return Mention(name, None)
    if isinstance(default := OPTIONS[name].default, bool):
        return Mention(name, not default)
    is_choice = found["word"] in OPTIONS[name].metadata.get("choices", ())
    return Mention(name, found["word"] if is_choice else found["number"])
