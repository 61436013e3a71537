from cpython.pycapsule cimport PyCapsule_GetPointer, PyCapsule_New

cdef extern from "recycler.h":
    ctypedef struct isep_allocator:
        pass
    isep_allocator isep_recycler
    void isep_limit_idle_memory(size_t)
    size_t isep_idle_memory()

# Two entries of NumPy's table of C functions, which never move within one binary interface. Reading them here spares
# the build NumPy's headers.
ctypedef unsigned int (*abi_version)() noexcept
ctypedef object (*set_handler)(object)
cdef enum:
    ABI_VERSION = 0
    SET_HANDLER = 304

RECYCLER = PyCapsule_New(&isep_recycler, "mem_handler", NULL)


cdef void **_numpy_functions() except NULL:
    from numpy._core._multiarray_umath import _ARRAY_API
    return <void **> PyCapsule_GetPointer(_ARRAY_API, NULL)


cdef void **functions = _numpy_functions()


def use_allocator(handler):
    """In this thread's context. Returns the one before it. An unknown NumPy keeps its own."""
    if (<abi_version> functions[<int> ABI_VERSION])() != 0x02000000:
        return handler
    return (<set_handler> functions[<int> SET_HANDLER])(handler)


def limit_idle(size_t n_bytes):
    isep_limit_idle_memory(n_bytes)


def idle_bytes():
    return isep_idle_memory()
