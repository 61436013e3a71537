from isep._kernels.arrays import Floats

def resolve_peaks(
    spectra: Floats, ideal: Floats, reach: Floats, frequencies: Floats, amplitudes: Floats, kept: Floats
) -> None: ...
