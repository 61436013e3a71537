# Every wrapper of a kernel includes this, to share the process's one dispatcher and thread pool.

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stddef cimport ptrdiff_t

from isep._kernels.runtime import SHARED_STATE as _SHARED_STATE

cdef extern from "runtime.h":
    """
    isep_runtime_state *isep_runtime;
    """
    ctypedef struct isep_runtime_state:
        pass

    isep_runtime_state *isep_runtime

isep_runtime = <isep_runtime_state *> PyCapsule_GetPointer(_SHARED_STATE, "isep.runtime")
