"""One case's timings as rows of text."""

from __future__ import annotations

from collections.abc import Sequence

from isep._bench.results import Run, Timing


def table(timings: Sequence[Timing], saved: Run | None) -> tuple[list[str], list[list[str]]]:
    """The header and the rows. Each ratio is how many times as fast the row is."""
    peers = list(dict.fromkeys(timing.name for timing in timings if timing.is_peer))
    before = {timing.key: timing.median_s for timing in saved.timings} if saved else {}
    header = ["Code", "Threads", "Error", "Median", "Spread", "Of sgemm", *(f"vs {peer}" for peer in peers)]
    rows = []
    for timing in timings:
        now_s, then_s = timing.median_s, before.get(timing.key)
        row = [timing.name, str(timing.threads), _error(timing.error)]
        row += [_duration(now_s) if now_s else "WRONG", _percent(timing.spread), _percent(timing.sgemm_share)]
        row += [_ratio(timing.speedups.get(peer)) for peer in peers]
        rows.append(row + [_ratio(then_s / now_s if then_s and now_s else None)] * bool(saved))
    return header + ["vs saved"] * bool(saved), rows


def _error(error: float | None) -> str:
    return "NaN" if error is None else f"{error:.0e}" if error else "0"


def _duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 0.9995 else f"{1000 * seconds:#.3g}".rstrip(".") + " ms"


def _percent(share: float | None) -> str:
    return "" if share is None else f"{share:.0%}"


def _ratio(ratio: float | None) -> str:
    return "" if ratio is None else f"{ratio:.{2 if ratio < 10 else 1}f}x"
