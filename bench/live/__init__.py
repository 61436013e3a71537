"""Benchmarks of the live host: `python -m bench.live.update` and `python -m bench.live.tapping`."""
