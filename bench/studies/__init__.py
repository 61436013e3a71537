"""Comparisons beyond the quality rows. Each module has `main(corpus)`, which `bench.quality --study` calls."""
