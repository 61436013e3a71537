"""What front ends know of it."""

from isep._data.settings import Parameter
from isep._methods.spec import Spec

SCORE_NMF = Spec(
    "score-nmf",
    "By a score, quickly (older)",
    "Add a score: each of its parts becomes a stem.",
    "isep._methods.score_nmf.method:ScoreNmf",
    needs=("a score",),
    options=(
        Parameter(
            "constraints",
            "onsets",
            "What the score shapes: the templates, the activations, both, or both and a template for each onset",
            choices=("templates", "activations", "both", "onsets"),
        ),
        Parameter("onset_tolerance_ms", 200.0, "How far from its written onset a note may begin", (0, 5000)),
        Parameter("offset_tolerance_ms", 1000.0, "How long after its written end a note may sound", (0, 10000)),
        Parameter("partial_width", 1.0, "How far a partial may lie from its harmonic, in semitones", (0.05, 6)),
        Parameter("shaped_start", False, "Start from the written times and partials, not evenly within tolerance"),
        Parameter("iterations", 100, "Multiplicative updates", (1, 2000)),
        Parameter("window_ms", 140.0, "The length of the STFT's window", (10, 500)),
        Parameter("mask_power", 1.0, "1 gives the paper's masks; more parts the stems harder", (0.5, 4)),
    ),
    rank=2,
)
SPECS = (SCORE_NMF,)
