"""What front ends know of it."""

from isep._data.settings import Parameter
from isep._kernels.gibbs import Priors
from isep._methods.spec import Spec

_PAPER, _POSITIVE, _CHANCE = Priors(), (0.01, 100.0), (1e-5, 1 - 1e-5)

ONSET_NMF = Spec(
    "onset-nmf",
    "Only what I tap (older)",
    "Press R and tap every note of one instrument, on its key.",
    "isep._methods.onset_nmf.method:OnsetNmf",
    needs=("taps",),
    options=(
        Parameter(
            "components", 25, "Components in a section; more are added where many pitches are tapped.", (13, 400)
        ),
        Parameter("sweeps", 200, "Gibbs sweeps, burn-in included.", (1, 100_000)),
        Parameter("burn_in", 0.5, "The share of the sweeps that is left out of the means.", (0, 0.99)),
        Parameter("onset_ms", 70.0, "How long a mask is held on after a tap.", (0, 2000)),
        Parameter("start", "harmonic", "How templates start; the paper's is random.", choices=("harmonic", "random")),
        Parameter("mean_count", 1.0, "The spectrogram's mean. Higher trusts the data more than the priors.", _POSITIVE),
        Parameter("window_ms", 23.2, "The length of the analysis window.", (5, 200)),
        Parameter("median_size", 31, "Of the harmonic/percussive split, in frames and bins; 1 turns it off.", (1, 255)),
        Parameter("template_shape", _PAPER.template_shape, "Of the templates' gamma prior.", _POSITIVE),
        Parameter("template_rate", _PAPER.template_rate, "Of the templates' gamma prior.", _POSITIVE),
        Parameter("activation_shape", _PAPER.activation_shape, "Of the activations' gamma prior.", _POSITIVE),
        Parameter("activation_rate", _PAPER.activation_rate, "Of the activations' gamma prior.", _POSITIVE),
        Parameter("start_on", _PAPER.start_on, "The probability that a mask starts on.", _CHANCE),
        Parameter("stay_on", _PAPER.stay_on, "The probability that a mask stays on for another frame.", _CHANCE),
        Parameter("turn_on", _PAPER.turn_on, "The probability that a mask turns on in a frame.", _CHANCE),
    ),
    rank=1,
)
SPECS = (ONSET_NMF,)
