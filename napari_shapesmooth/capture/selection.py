"""Leaving out the photographs that the user names."""

from collections.abc import Sequence
from dataclasses import replace

from ..common.errors import InputError
from ..formats.light_files import MatchedLights
from ..formats.names import distinct, folded, listed, stem
from .source import Source


def kept(source: Source, indices: Sequence[int], leave_out: Sequence[str], notes: list[str]) -> list[int]:
    """Those of the source's `indices` whose names, with or without their extension, are not in `leave_out`."""
    if not leave_out:
        return list(indices)
    unwanted = set(map(folded, leave_out))
    renamed = dict(zip(indices, distinct([source.names[k] for k in indices]), strict=True))
    spellings = [{folded(name), stem(name), folded(renamed.get(k, name))} for k, name in enumerate(source.names)]
    known = set().union(*spellings)
    if unknown := [name for name in leave_out if folded(name) not in known]:
        notes.append(f"{source.path}: has no photograph {listed(unknown)} to leave out")
    remaining = [k for k in indices if unwanted.isdisjoint(spellings[k])]
    if not remaining:
        raise InputError(f"{source.path}: every photograph that could be used is left out")
    return remaining


def kept_lights(source: Source, matched: MatchedLights, leave_out: Sequence[str]) -> MatchedLights:
    """The lights of the photographs that are `kept`. All were matched first, as a light file may go by their order."""
    if not leave_out:
        return matched
    notes = list(matched.warnings)
    places = [matched.indices.index(k) for k in kept(source, matched.indices, leave_out, notes)]
    return replace(
        matched,
        lights=matched.lights.take(places),
        names=tuple(matched.names[k] for k in places),
        indices=tuple(matched.indices[k] for k in places),
        row_indices=tuple(matched.row_indices[k] for k in places),
        warnings=tuple(notes),
    )
