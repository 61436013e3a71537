"""What front ends know of it."""

from isep._data.settings import Parameter
from isep._methods.spec import Spec

COSTS = ("euclidean", "kl", "itakura-saito")  # the paper's p counts them from 0
N_STAGES = 4  # of an isolated note, from its attack to its decay
_PARAMETERS = (
    Parameter("cost", "kl", "What the fit minimises: the paper's p = 0, 1 or 2", choices=COSTS),
    Parameter("iterations", 50, "Updates of every factor", (1, 2000)),
    Parameter("window_ms", 186.0, "The length of the STFT's window", (10, 500)),
)

ALIGNED = Spec(
    "gctf-aligned",
    "By sampled notes, score in time",
    "Add a score: each of its parts becomes a stem.",
    "isep._methods.gctf.methods:AlignedGctf",
    needs=("a score",),
    accepts=("samples",),
    options=(
        *_PARAMETERS,
        Parameter("release_ms", 200.0, "How long after its written end a note may sound", (0, 10000)),
        Parameter("templates", 1, "Templates for each sample, from its attack to its decay", (1, N_STAGES)),
    ),
    rank=3,
)
UNALIGNED = Spec(
    "gctf-unaligned",
    "By sampled notes, any score",
    "Add a score, or a part of one: each part becomes a stem.",
    "isep._methods.gctf.methods:UnalignedGctf",
    needs=("a score",),
    accepts=("samples",),
    options=(*_PARAMETERS, Parameter("chords", 50, "The most chords of a part, besides its single keys", (0, 500))),
    rank=3,
)
SPECS = (ALIGNED, UNALIGNED)
