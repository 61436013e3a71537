"""What a run was measured on."""

from __future__ import annotations

import os
import platform
import re
import subprocess
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from threadpoolctl import threadpool_info

from isep import __version__
from isep._kernels import runtime

# For each of our paths: the kernels of OpenBLAS that use the same instructions, the one to recommend first.
_OPENBLAS_CORES = {"avx2": ["Haswell", "Zen"], "avx512": ["SkylakeX", "Cooperlake", "SapphireRapids"]}


def describe() -> dict[str, str]:
    versions = {"isep": __version__, "Python": platform.python_version()}
    for name in ("NumPy", "scikit-learn"):
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    blas = [f"{each['internal_api']} {each['version']} {each.get('architecture', '')}".strip() for each in _blas()]
    return {
        "Processor": f"{_processor()}, {runtime.available_threads()} cores",
        "System": f"{platform.system()} {platform.machine()}",
        "SIMD": f"{runtime.current_path()} in use, of {', '.join(runtime.available_paths())}",
        "BLAS": ", ".join(dict.fromkeys(blas)) or "unknown",
        "Versions": ", ".join(f"{name} {version}" for name, version in versions.items()),
    }


def cautions() -> list[str]:
    """What would make the figures unsteady, or the comparison with the peers unfair."""
    is_busy = hasattr(os, "getloadavg") and os.getloadavg()[0] > runtime.available_threads() / 2
    return [
        "The machine has been busy in the last minute: if it still is, these times mean little."
    ] * is_busy + blas_cautions()


def blas_cautions() -> list[str]:
    if not _blas():
        return ["NumPy's BLAS takes no thread limit here, so the peers may use more threads than their rows say."]
    suitable = _OPENBLAS_CORES.get(runtime.available_paths()[-1])
    cores = {each["architecture"] for each in _blas() if each["internal_api"] == "openblas"}
    return [
        f"OpenBLAS takes this processor for a {core}, which slows the peers: set OPENBLAS_CORETYPE={suitable[0]}."
        for core in sorted(cores)
        if suitable and core.lower() not in map(str.lower, suitable)
    ]


def _blas() -> list[dict[str, str]]:
    return [library for library in threadpool_info() if library["user_api"] == "blas"]


def _processor() -> str:
    with suppress(OSError, subprocess.SubprocessError):
        if platform.system() == "Darwin":
            return subprocess.check_output(["sysctl", "-n", "machdep.cpu.brand_string"], text=True).strip()
        facts = dict(re.findall(r"(?m)^(\S.*?)\s*: (.+)$", Path("/proc/cpuinfo").read_text(errors="replace")))
        if {"model name", "cpu family", "model"} <= facts.keys():  # a virtual machine's name for it is often vague
            return f"{facts['model name']} (family {facts['cpu family']}, model {facts['model']})"
    return platform.processor() or platform.machine()
