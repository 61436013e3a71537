"""Print the weights for isep/_methods/layers/verdicts.py, and how the present ones judge the trials."""

from __future__ import annotations

import argparse
import pickle
from collections import Counter
from pathlib import Path

import numpy as np

from scripts.verdicts.trials import Trial

_MATTERS_DB = (-1, 10)  # beyond which one SDR is as bad or as good as another
_RIDGE = 1.0
_BANDS = {"under 1 dB": (-np.inf, 1), "1 to 4 dB": (1, 4), "4 to 8 dB": (4, 8), "over 8 dB": (8, np.inf)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="what scripts.verdicts.trials wrote")
    paths = sorted(parser.parse_args().folder.glob("*.pkl"))
    trials: list[Trial] = [trial for path in paths for trial in pickle.loads(path.read_bytes())]
    names = list(trials[0][1].signs)
    signs = np.array([list(appraisal.signs.values()) for _, appraisal, _ in trials])
    figures = np.clip([db for _, _, db in trials], *_MATTERS_DB)
    weights = np.linalg.solve(signs.T @ signs + _RIDGE * np.eye(len(names)), signs.T @ figures)
    print(dict(zip(names, weights.round(2).tolist(), strict=True)))
    print(f"{len(trials)} stems, fitted to within {np.std(signs @ weights - figures):.1f} dB")
    for band, (low, high) in _BANDS.items():
        qualities = Counter(appraisal.verdict().quality for _, appraisal, db in trials if low <= db < high)
        print(f"{band:11}", *(f"{qualities[quality]:4} {quality}" for quality in ("poor", "fair", "good")))


if __name__ == "__main__":
    main()
