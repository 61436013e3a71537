"""What front ends know of it."""

from isep._data.settings import Parameter
from isep._methods.spec import Spec

NOTES = Spec(
    "notes",
    "Follow an instrument",
    "Press R and tap along with one instrument. A few bars are enough: isep follows the rest.",
    "isep._methods.layers.engine:LayeredEngine",
    needs=("taps", "a score"),
    accepts=("notes", "layers"),
    options=(
        Parameter("only_tapped", False, "Leave the notes that were not tapped in the recording."),
        Parameter("split_drums", False, "Make one stem for each drum pad."),
    ),
    rank=0,
    blind_to_names=True,
)
SPECS = (NOTES,)
