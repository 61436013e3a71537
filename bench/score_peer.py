"""The peer in bench.score_speed: synctoolbox aligns, then libfmp separates. `python score_peer.py AUDIO SCORE FOLDER`.

It works in mono at 22.05 kHz, as those libraries expect, and so does less than isep, which keeps the file's own rate.
"""

import sys
from pathlib import Path

import librosa
import numpy as np
import pandas
import pretty_midi
import soundfile
from libfmp.c8 import init_nmf_activation_score_onset, init_nmf_template_pitch_onset, nmf
from synctoolbox.dtw.mrmsdtw import sync_via_mrmsdtw
from synctoolbox.dtw.utils import make_path_strictly_monotonic
from synctoolbox.feature.chroma import pitch_to_chroma, quantize_chroma
from synctoolbox.feature.csv_tools import df_to_pitch_features, df_to_pitch_onset_features
from synctoolbox.feature.dlnco import pitch_onset_features_to_DLNCO
from synctoolbox.feature.pitch import audio_to_pitch_features
from synctoolbox.feature.pitch_onset import audio_to_pitch_onset_features

RATE, FEATURE_RATE = 22050, 50
WINDOW, HOP, ITERATIONS = 2048, 1024, 100


def read_notes(path: str) -> pandas.DataFrame:
    tracks = pretty_midi.PrettyMIDI(path).instruments
    rows = [(n.start, n.end - n.start, n.pitch, n.velocity / 127, track.name) for track in tracks for n in track.notes]
    return pandas.DataFrame(sorted(rows), columns=["start", "duration", "pitch", "velocity", "instrument"])


def features(pitches: np.ndarray, onsets: dict) -> tuple[np.ndarray, np.ndarray]:
    chroma = quantize_chroma(pitch_to_chroma(pitches))
    return chroma, pitch_onset_features_to_DLNCO(onsets, chroma.shape[1], FEATURE_RATE)


def aligned(sound: np.ndarray, notes: pandas.DataFrame) -> pandas.DataFrame:
    heard = features(audio_to_pitch_features(sound, RATE, FEATURE_RATE), audio_to_pitch_onset_features(sound, RATE))
    written = features(df_to_pitch_features(notes, FEATURE_RATE), df_to_pitch_onset_features(notes))
    path = sync_via_mrmsdtw(heard[0], written[0], heard[1], written[1], FEATURE_RATE)
    audio_s, score_s = make_path_strictly_monotonic(path) / FEATURE_RATE
    start, end = (np.interp(times, score_s, audio_s) for times in (notes.start, notes.start + notes.duration))
    return notes.assign(start=start, duration=end - start)


def separate(sound: np.ndarray, notes: pandas.DataFrame, folder: Path) -> None:
    spectra, keys = librosa.stft(sound, n_fft=WINDOW, hop_length=HOP), np.unique(notes.pitch)

    def gates(some: pandas.DataFrame) -> np.ndarray:
        return init_nmf_activation_score_onset(spectra.shape[1], some.to_numpy(), HOP / RATE, pitch_set=keys)[0]

    templates = init_nmf_template_pitch_onset(len(spectra), keys, RATE / WINDOW)
    w, h, model = nmf(np.abs(spectra), templates.shape[1], L=ITERATIONS, W=templates, H=gates(notes))[:3]
    for name, part in notes.groupby("instrument"):
        mask = w @ (h * gates(part)) / (model + 1e-9)
        stem = librosa.istft(spectra * mask, hop_length=HOP, length=len(sound))
        soundfile.write(folder / f"{name}.wav", stem, RATE, "FLOAT")


def main(audio: str, score: str, folder: str) -> None:
    Path(folder).mkdir()
    sound = librosa.load(audio, sr=RATE)[0]
    separate(sound, aligned(sound, read_notes(score)), Path(folder))


if __name__ == "__main__":
    main(*sys.argv[1:])
