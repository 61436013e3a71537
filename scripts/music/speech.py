"""Analyse synthetic speech and the sung phrases once, into the vowels and consonants that the singer uses."""

from __future__ import annotations

import argparse
import pickle
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile as sf
import soxr

RATE, FRAME_S = 22050, 0.005
SPEAKERS = {
    "ljspeech": "en/en_US/ljspeech/medium/en_US-ljspeech-medium",
    "john": "en/en_US/john/medium/en_US-john-medium",
    "cori": "en/en_GB/cori/high/en_GB-cori-high",
}
WORDS = """
    I you we my your all oh no yeah hey ah now down love home night light time fire heart dark rain pain way day away
    alone again tonight baby never ever gonna wanna know go hold fall call run come feel see be free dream mind find
    cry fly high sky why world girl boy joy soul cold gold blue true through move lose stars far are more door floor
    water morning river shadow sugar chance change just catch wish kiss miss this that the and of in on with for
    breathe live give burn turn word heard out loud around sound town wild smile while long gone song wrong young sun
    one hand stand man can bad sad red head said get let good could look took stay say take break pleasure la na
"""
N_LINES = 36


def analysed(sound: np.ndarray, speaker: str) -> dict[str, object]:
    import pyworld

    signal = np.ascontiguousarray(sound, float)
    coarse, times = pyworld.dio(signal, RATE, f0_ceil=1000, frame_period=1000 * FRAME_S, allowed_range=0.15)
    f0 = pyworld.stonemask(signal, coarse, times, RATE)
    return {
        "speaker": speaker,
        "sound": sound.astype(np.float32),
        "f0": f0.astype(np.float32),
        "envelope_db": (10 * np.log10(pyworld.cheaptrick(signal, f0, times, RATE)[:, ::2] + 1e-14)).astype(np.float16),
        "noisiness": pyworld.d4c(signal, f0, times, RATE)[:, ::2].astype(np.float16),
    }


def spoken(rng: np.random.Generator) -> Iterator[tuple[np.ndarray, str]]:
    from huggingface_hub import hf_hub_download
    from piper import PiperVoice, SynthesisConfig

    for speaker, name in SPEAKERS.items():
        voice = PiperVoice.load(
            *(hf_hub_download("rhasspy/piper-voices", name + end) for end in (".onnx", ".onnx.json"))
        )
        for _ in range(N_LINES // (2 if speaker == "cori" else 1)):
            line = " ".join(rng.choice(WORDS.split(), 9)) + rng.choice([".", "!", "?"])
            drawl = SynthesisConfig(length_scale=rng.uniform(1.1, 1.6))
            yield np.concatenate([chunk.audio_float_array for chunk in voice.synthesize(line, drawl)]), speaker


def sung(material: Path) -> Iterator[tuple[np.ndarray, str]]:
    for path in sorted(material.glob("phrases/voice/*")):
        sound, rate = sf.read(path, always_2d=True)
        yield soxr.resample(sound.mean(1), rate, RATE), "sung"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("material", type=Path)
    parser.add_argument("output", type=Path)
    args = parser.parse_args()
    lines = [analysed(*line) for source in (sung(args.material), spoken(np.random.default_rng(0))) for line in source]
    args.output.write_bytes(pickle.dumps(lines))


if __name__ == "__main__":
    main()
