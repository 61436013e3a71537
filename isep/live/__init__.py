"""The live host: plays a session, stamps taps with what was being heard, and refines while the music goes on."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from isep.live._devices import devices
    from isep.live._host import Host

__all__ = ["Host", "devices"]

# The device processes import this package too, and start sooner without NumPy.
_HOMES = {"Host": "_host", "devices": "_devices"}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
