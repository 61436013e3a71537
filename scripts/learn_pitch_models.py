"""Learn the pitch models that isep ships, from the FluidR3 and MuseScore General soundfonts.

On Debian: apt install fluidsynth fluid-soundfont-gm musescore-general-soundfont-small
"""

from __future__ import annotations

import argparse
from functools import cache
from pathlib import Path

import numpy as np

from isep._data.pitch_model import PitchModel
from isep._dsp.pitch import HIGHEST_KEY, LOWEST_KEY
from isep._io.audio.soundfont import Preset, play_keys
from isep._io.pitch_model import SHIPPED_FOLDER, SUFFIX, pitch_model_bytes
from isep._methods.pitches.learning import learn_timbre

FONTS = ("sf2/FluidR3_GM.sf2", "sf3/MuseScore_General_Lite.sf3")

# The General MIDI programs whose mean each timbre is, counted from 0.
TIMBRES = {
    "piano": (0, 1, 2, 3),
    "mellow keys": (4, 5, 11, 46),
    "bright keys": (6, 7),
    "acoustic guitar": (24, 25),
    "electric guitar": (26, 27, 28, 29),
    "held tones": (19, 40, 42, 56, 65, 71, 73),
}
MODELS = {
    "universal": tuple(TIMBRES),
    "piano": ("piano",),
    "guitar": ("acoustic guitar", "electric guitar"),
}


@cache
def timbre(name: str, fonts: Path) -> np.ndarray:
    print(f"learning {name}", flush=True)
    presets = [Preset(fonts / font, program) for font in FONTS for program in TIMBRES[name]]
    return learn_timbre(notes for preset in presets for notes in play_keys(preset, range(LOWEST_KEY, HIGHEST_KEY + 1)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--fonts", type=Path, default=Path("/usr/share/sounds"), help="holds sf2/ and sf3/")
    parser.add_argument("--output", type=Path, default=SHIPPED_FOLDER)
    args = parser.parse_args()
    for name, timbres in MODELS.items():
        model = PitchModel(timbres, np.stack([timbre(each, args.fonts) for each in timbres]))
        (args.output / f"{name}{SUFFIX}").write_bytes(pitch_model_bytes(model))


if __name__ == "__main__":
    main()
