"""Edits that tie stems to layers. `names` are the layers that the source in use makes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from isep._data.document import Document
from isep._data.layers import NO_LAYERS
from isep._data.settings import DEFAULT_METHOD
from isep._errors import InputError
from isep._methods import spec_of
from isep._session.editing.edits import describe_stem, named_stems
from isep._session.options import configured

_TURNED_OFF = "layers are turned off: choose built-in, demucs or a folder of them"


def set_layer(document: Document, stem: str, layer: str | None, names: Sequence[str]) -> Document:
    if layer not in (*names, NO_LAYERS, None):
        choices = ", ".join([*names, NO_LAYERS])
        raise InputError(f"there is no layer {layer!r:.40}: choose one of {choices}" if names else _TURNED_OFF)
    return describe_stem(document, stem, layer=layer)


def add_layers(document: Document, names: Sequence[str]) -> Document:
    """Where a tapped stem already has a layer's name, the layer's stem holds what that leaves, and says so."""
    if not names:
        raise InputError(_TURNED_OFF)
    for layer in names:
        if layer not in document.guidance.whole_layers().values():
            taken = {stem.casefold() for stem in named_stems(document.guidance)}
            choices = (layer, f"more {layer}", *(f"{layer} {number}" for number in range(2, len(taken) + 3)))
            document = describe_stem(document, next(name for name in choices if name not in taken), layer=layer)
    if spec_of(document.settings.method).takes("layers"):
        return document
    return replace(document, settings=configured(document.settings, DEFAULT_METHOD))
