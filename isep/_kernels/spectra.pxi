cdef extern from "kernels/spectra.h" nogil:
    ctypedef struct isep_spectra:
        float *origin
        ptrdiff_t n_channels, n_frames, n_bins, channel_step, frame_step


cdef isep_spectra as_spectra(const float[:, :, :] parts) except *:
    """The pointer lasts as long as the caller keeps `parts`."""
    if not (parts.shape[0] and parts.shape[1] and parts.shape[2]):
        raise ValueError("the spectra are empty")
    if parts.shape[2] % 2 or parts.strides[2] != sizeof(float):
        raise ValueError("each frame's bins must be adjacent complex numbers")
    return isep_spectra(<float *>&parts[0, 0, 0], parts.shape[0], parts.shape[1], parts.shape[2] // 2,
                        parts.strides[0] // <ptrdiff_t>sizeof(float), parts.strides[1] // <ptrdiff_t>sizeof(float))
