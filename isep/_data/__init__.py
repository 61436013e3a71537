"""Plain immutable data that every layer above the kernels shares."""
