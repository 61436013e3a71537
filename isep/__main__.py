"""The `isep` command, which is also `python -m isep`."""

import os
import sys


def main() -> None:
    if sys.argv[1:2] != ["bench"]:  # which must not slow its peers
        _restrain_blas()
    try:
        from isep._cli.app import run

        status = run(sys.argv[1:])
    except KeyboardInterrupt:  # while still importing
        status = 130
    sys.exit(status)


def _restrain_blas() -> None:
    """The kernels have threads of their own, so BLAS need not start any. This works only before NumPy is imported."""
    for library in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(library, "1")


if __name__ == "__main__":
    main()
