include "runtime.pxi"

cdef extern from "kernels/peaks.h" nogil:
    ctypedef struct isep_peaks:
        ptrdiff_t n_frames, n_bins, n_partials
        const float *spectra
        const float *ideal
        const float *reach
        float *frequencies
        float *amplitudes
        float *kept

    void isep_resolve_peaks "ISEP_DISPATCH(isep_resolve_peaks)" (const isep_peaks *)


def resolve_peaks(const float[:, ::1] spectra, const float[:, ::1] ideal, const float[::1] reach,
                  float[::1] frequencies, float[::1] amplitudes, float[::1] kept):
    cdef isep_peaks job
    job.n_frames, job.n_bins, job.n_partials = spectra.shape[0], spectra.shape[1] // 2, ideal.shape[1]
    cdef ptrdiff_t n_peaks = job.n_frames * job.n_partials
    if not 8 <= job.n_bins < 1 << 24 or ideal.shape[0] != job.n_frames or reach.shape[0] != n_peaks:
        raise ValueError("peaks need spectra of at least 8 bins, and a row of partials for each")
    if (frequencies.shape[0], amplitudes.shape[0], kept.shape[0]) != (2 * n_peaks, 4 * n_peaks, spectra.size):
        raise ValueError("the results do not fit their arrays")
    job.spectra, job.ideal, job.reach = &spectra[0, 0], &ideal[0, 0], &reach[0]
    job.frequencies, job.amplitudes, job.kept = &frequencies[0], &amplitudes[0], &kept[0]
    with nogil:
        isep_resolve_peaks(&job)
