"""The compiled kernels, and the Python that validates for them."""
