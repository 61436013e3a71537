"""Informed source separation: point at an instrument and lift it out of a recording."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from isep._data.guidance import Note, Paint, Tap, Veto
    from isep._errors import Cancelled, InputError
    from isep._kernels.factorize import factorize
    from isep._session.session import Session

__version__ = "0.1.0"
__all__ = ["Cancelled", "InputError", "Note", "Paint", "Session", "Tap", "Veto", "factorize"]

# Each name is imported when first used, so that `import isep` does not even load NumPy.
_HOMES = {
    "Cancelled": "_errors",
    "InputError": "_errors",
    "Note": "_data.guidance",
    "Paint": "_data.guidance",
    "Session": "_session.session",
    "Tap": "_data.guidance",
    "Veto": "_data.guidance",
    "factorize": "_kernels.factorize",
}

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
