import numpy as np


def sdr(estimate, truth):
    error = np.reshape(estimate, np.shape(truth)) - truth
    return 10 * np.log10(np.sum(np.square(truth), dtype=float) / (np.sum(np.square(error), dtype=float) + 1e-30))
