"""Time the layers' network on one tile against the same weights in PyTorch and in ONNX Runtime.

    python -m bench.layer_speed

It needs `pip install torch onnx onnxruntime`. All three take turns, on one thread and on all, after their outputs have
been compared.
"""

from __future__ import annotations

import argparse
import io
import time
import warnings
from collections.abc import Callable

import numpy as np
import onnxruntime
import torch

from isep._kernels import runtime
from isep._kernels.working import working
from isep._methods.layers.network import MARGIN, TILE, WEIGHTS, network
from scripts.layer_network.export import network_from
from scripts.layer_network.model import N_CELLS, N_INPUTS

REST_S = 0.1  # for the last contender's workers to stop spinning


def contenders(heard: np.ndarray, n_threads: int) -> dict[str, Callable[[], np.ndarray]]:
    net, batch, exported = network_from(WEIGHTS).eval(), torch.from_numpy(heard[None]), io.BytesIO()
    torch.set_num_threads(n_threads)
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(net, (batch,), exported, input_names=["heard"], dynamo=False)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = n_threads
    session = onnxruntime.InferenceSession(exported.getvalue(), options, providers=["CPUExecutionProvider"])
    return {
        "isep": lambda: network()(heard),
        "PyTorch": torch.inference_mode()(lambda: net(batch)[0].numpy()),
        "ONNX Runtime": lambda: session.run(None, {"heard": heard[None]})[0][0],
    }


def main(words: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        "python -m bench.layer_speed", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--runs", type=int, default=21)
    args = parser.parse_args(words)
    heard = np.random.default_rng(0).standard_normal((TILE + 2 * MARGIN, N_CELLS, N_INPUTS), np.float32) / 2
    print(f"{runtime.current_path()}, PyTorch {torch.__version__}, ONNX Runtime {onnxruntime.__version__}")
    print("threads  contender     median ms  x isep's")
    for n_threads in sorted({1, runtime.available_threads()}):
        with runtime.forced(threads=n_threads), working():
            work = contenders(heard, n_threads)
            expected, times_s = work["PyTorch"](), {name: [] for name in work}
            for each in work.values():
                np.testing.assert_allclose(each(), expected, atol=1e-4 * abs(expected).max())
            for _ in range(args.runs):
                for name, each in work.items():
                    time.sleep(REST_S)
                    began = time.perf_counter()
                    each()
                    times_s[name].append(time.perf_counter() - began)
        for name, spent_s in times_s.items():
            median_s = np.median(spent_s)
            print(f"{n_threads:7}  {name:13} {1000 * median_s:9.1f} {median_s / np.median(times_s['isep']):9.2f}")


if __name__ == "__main__":
    main()
