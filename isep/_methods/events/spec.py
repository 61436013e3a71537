"""What front ends know of it."""

from isep._data.settings import Parameter
from isep._methods.spec import Spec

EVENTS = Spec(
    "events",
    "Peel off single notes",
    "Click an event to hear it, select those of one instrument, and press G to group them.",
    "isep._methods.events.method:NoteEvents",
    accepts=("groups", "taps"),
    options=(
        Parameter("max_events", 0, "Stop after this many events; 0 goes on until only noise is left.", (0, 1_000_000)),
        Parameter("sources", 0, "Group the events into this many sources automatically; 0 does not.", (0, 16)),
        Parameter("divide", True, "Divide events that hold two players: an octave apart, or in turn on one pitch."),
        Parameter("refit", True, "Fit all events again together. Without it, each keeps what the loop subtracted."),
    ),
    rank=5,
)
SPECS = (EVENTS,)
