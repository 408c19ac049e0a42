"""Which of an instrument's lamps lit each photograph, by the names of the files."""

import re
from collections.abc import Sequence

from ..common.errors import InputError
from ..formats.names import listed, stem

Label = tuple[str | int, ...]


def lamps_by_name(names: Sequence[str], known: Sequence[str], owner: str, notes: list[str]) -> dict[int, int]:
    """For the place of each photograph that has a lamp, the place of that lamp among the `known` of an `owner`.

    Whole names are tried first. Then come the parts that tell them apart, as A in ``step_A_07`` and ``indent_A_05``,
    and last their order. Numbers alone may be a camera's counter, so they say nothing of a lamp that is missing.
    """
    labels = _labels(names)
    known_labels = _labels(known)
    counted = all(isinstance(part, int) for label in labels + known_labels for part in label)
    lamps = _nested([(stem(name),) for name in names], [(stem(name),) for name in known])
    if not lamps and not counted:
        lamps = _nested(labels, known_labels)
    if lamps:
        return lamps

    if len(names) != len(known):
        raise InputError(
            f"has {len(names)} photographs for the {len(known)} lamps of {owner}, and their names do not say which is "
            f"which; name them as its own are ({listed(known, 3)}), or use --leave-out for any that it lacks"
        )
    if not counted and set(labels) & set(known_labels):
        odd = [name for name, label in zip(names, labels, strict=True) if label not in known_labels]
        raise InputError(f"{owner} has no lamp for {listed(odd or names)}; its lamps are those of {listed(known)}")
    if not counted:
        pairs = [f"{name} as {lamp}" for name, lamp in zip(names, known, strict=True)]
        notes.append(f"the photographs are not named as those of {owner}, and are taken in order: {listed(pairs, 3)}")
    return {k: k for k in range(len(names))}


def _nested(ours: Sequence[Label], theirs: Sequence[Label]) -> dict[int, int]:
    """The places of equal keys, if no key is repeated and one side has all of the other's."""
    places = {key: k for k, key in enumerate(theirs)}
    pairs = {k: places[key] for k, key in enumerate(ours) if key in places}
    distinct = len(set(ours)) == len(ours) and len(places) == len(theirs)
    return pairs if distinct and len(pairs) == min(len(ours), len(theirs)) else {}


def _labels(names: Sequence[str]) -> list[Label]:
    """The words and numbers of each name, without those that all share. Where there are words, only they count."""
    parts = [
        [int(part) if part.isdecimal() else part for part in re.findall(r"\d{1,30}|[^\W\d_]+", stem(name))]
        for name in names
    ]
    shared = set.intersection(*({part for part in name if isinstance(part, str)} for name in parts))
    words: list[Label] = [
        tuple(part for part in name if isinstance(part, str) and part not in shared) for name in parts
    ]
    if len(set(words)) == len(words):
        return words
    for end in (0, -1):
        while all(parts) and len({name[end] for name in parts}) == 1:
            for name in parts:
                name.pop(end)
    return [tuple(part for part in name if part not in shared) for name in parts]
