"""The process's one dispatcher and thread pool."""

from cpython.pycapsule cimport PyCapsule_New

cdef extern from "runtime.h":
    ctypedef struct isep_runtime_state:
        int path
        int n_threads

    isep_runtime_state *isep_runtime
    int isep_best_path()
    void isep_give_way()
    enum: ISEP_MAX_THREADS, ISEP_ARM

state = PyCapsule_New(isep_runtime, "isep.runtime", NULL)
BEST_PATH = isep_best_path()
IS_ARM = bool(ISEP_ARM)
MAX_THREADS = ISEP_MAX_THREADS


def configuration():
    return isep_runtime.path, isep_runtime.n_threads


def configure(int path, int n_threads):
    if not (0 <= path <= BEST_PATH and 1 <= n_threads <= ISEP_MAX_THREADS):
        raise ValueError("this machine has no such path or thread count")
    isep_runtime.path = path
    isep_runtime.n_threads = n_threads


def give_way():
    isep_give_way()
