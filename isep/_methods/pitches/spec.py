"""What front ends know of it."""

from isep._data.settings import Parameter
from isep._methods.spec import Spec

PITCHES = Spec(
    "pitches",
    "A track for each pitch",
    "Click a track to hear it, paint over what is wrong, and group pitches into stems.",
    "isep._methods.pitches.tracks:PitchTracks",
    accepts=("paint", "a pitch model"),
    options=(
        Parameter("plain", False, "Fit as the paper does: every template, no sparsity and no adaptation."),
        Parameter("mask_power", 1.3, "The masks' exponent. The paper has 1; more is sharper.", (0.5, 4)),
    ),
    rank=4,
)
SPECS = (PITCHES,)
