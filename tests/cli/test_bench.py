import json
from dataclasses import replace

import numpy as np
import pytest
from threadpoolctl import threadpool_info

from isep._bench import harness, machine
from isep._bench.case import Case
from isep._bench.cases import gibbs
from isep._kernels import runtime
from tests.support.cli import run_isep

QUICK = "--scale", 0.02, "--runs", 1, "--threads", 1


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(harness, "ENOUGH_S", 0)
    monkeypatch.setattr(harness, "SETTLE_S", 0)


@pytest.fixture
def toy(monkeypatch):
    """Installs a case named toy, which takes known times on a clock of the test's own."""
    now = [0.0]
    monkeypatch.setattr(harness, "perf_counter", lambda: now[0])
    monkeypatch.setattr(harness, "sgemm_gflops", lambda threads, scale: 10.0 * threads)

    def taking(seconds, result=1.0):
        def work():
            now[0] += seconds() if callable(seconds) else seconds
            return np.array([result])

        return work

    def install(kernel_s=0.25, kernel=1.0, peer=1.0):
        case = Case("one number", taking(kernel_s, kernel), taking(9), {"NumPy": taking(2, peer)}, flops=1e9)
        monkeypatch.setitem(gibbs.CASES, "toy", lambda scale: case)
        return case

    return install


def bench_json(*words):
    status, out, _ = run_isep("bench", "--json", *words)
    return status, json.loads(out, parse_constant=pytest.fail)


def test_medians_spreads_shares_and_ratios_follow_from_the_times(toy):
    times = iter([50, 0.5, 0.25, 0.125, 0.25, 0.375])
    toy(lambda: next(times))
    status, run = bench_json("toy", "--simd", "portable", "--threads", 2, "--runs", 5)
    ours, peer = run["timings"]
    assert status == 0 and run["version"] == 1 and run["sgemm_gflops"] == {"2": 20.0}
    assert (ours["n_runs"], ours["median_s"], ours["spread"], ours["sgemm_share"]) == (5, 0.25, 0.5, 0.2)
    assert ours["speedups"] == {"NumPy": 8.0} and peer["is_peer"] and peer["median_s"] == 2


def test_each_path_and_blas_run_on_the_threads_of_their_row(toy, monkeypatch):
    seen, before = set(), (runtime.current_path(), runtime.current_threads())

    def watch():
        blas = {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}
        assert blas <= {runtime.current_threads()}
        seen.add((runtime.current_path(), runtime.current_threads()))
        return 1

    toy(watch)
    monkeypatch.setattr(runtime, "available_threads", lambda: 2)
    assert run_isep("bench", "toy", "--runs", 1)[0] == 0
    assert seen == {(path, threads) for path in runtime.available_paths() for threads in (1, 2)}
    assert (runtime.current_path(), runtime.current_threads()) == before


@pytest.mark.parametrize("result", [1.1, np.nan])
def test_a_wrong_kernel_is_not_timed_and_fails_the_run(toy, result):
    toy(kernel=result)
    status, out, err = run_isep("bench", "toy", *QUICK)
    assert status == 1 and "WRONG" in out and "toy on portable" in err
    assert bench_json("toy", *QUICK)[1]["timings"][0]["median_s"] is None


def test_a_wrong_peer_is_shown_but_not_compared_with(toy):
    toy(peer=2.0)
    status, out, _ = run_isep("bench", "toy", *QUICK)
    assert status == 0 and "WRONG" in out and "8.00x" not in out


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_saved_run_is_compared_where_the_work_is_the_same(toy, tmp_path, encoding, monkeypatch):
    toy(kernel_s=0.75)
    run, saved = bench_json("toy", *QUICK)[1], tmp_path / "run.json"
    run["machine"]["Processor"] = "Abacus"
    saved.write_text(json.dumps(run), encoding)
    case = toy(kernel_s=0.25)
    out = run_isep("bench", "toy", *QUICK, "--compare", saved)[1]
    assert "Abacus" in out and [line.split()[-1] for line in out.splitlines()[-2:]] == ["3.00x", "1.00x"]
    monkeypatch.setitem(gibbs.CASES, "toy", lambda scale: replace(case, size="another"))
    assert "3.00x" not in run_isep("bench", "toy", *QUICK, "--compare", saved)[1]


def test_a_real_run_names_the_machine_and_draws_its_scaling(tmp_path):
    plot = tmp_path / "scaling.png"
    status, out, _ = run_isep("bench", "gibbs-masks", *QUICK, "--scale", 0.04, "--plot", plot)
    assert status == 0 and plot.read_bytes().startswith(b"\x89PNG")
    assert all(word in out for word in ("cores", f"{runtime.current_path()} in use", "GFLOP/s", "vs NumPy", "portable"))
    assert run_isep("bench", "gibbs-masks", *QUICK, "--plot", plot)[0] == 2


def test_cases_are_chosen_by_first_words_and_patterns():
    assert run_isep("bench", "--list", "gibbs", "*-kl")[1].split() == ["gibbs-sweep", "gibbs-masks", "factorize-kl"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["nothing"], "factorize-kl"),
        (["--simd", "mmx"], "portable"),
        (["--scale", "nan"], "0.02 to 16"),
        (["--threads", "0"], "--threads"),
        (["--plot", "plot.svg"], ".png"),
        (["--compare", "absent.json"], "absent.json"),
        (["--compare", "run.json", "--json"], "one of them"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(words, message):
    status, out, err = run_isep("bench", *words)
    assert (status, out, err.count("\n")) == (2, "", 1) and message in err


@pytest.mark.parametrize("text", ["Code Threads", "[]", "{}", '{"format": "isep-bench", "version": 1}', "newer"])
def test_a_file_that_is_no_saved_run_is_refused(text, tmp_path):
    (tmp_path / "run.json").write_text('{"format": "isep-bench", "version": 2}' if text == "newer" else text)
    status, _, err = run_isep("bench", "--compare", tmp_path / "run.json")
    assert status == 2 and ("newer isep" if text == "newer" else "not a saved run") in err


@pytest.mark.parametrize(("core", "advice"), [("Prescott", ["Haswell."]), ("ZEN", []), ("Haswell", [])])
def test_a_blas_that_misjudges_the_processor_is_pointed_out(core, advice, monkeypatch):
    library = {"user_api": "blas", "internal_api": "openblas", "architecture": core}
    monkeypatch.setattr(machine, "threadpool_info", lambda: [library])
    monkeypatch.setattr(runtime, "available_paths", lambda: ("portable", "avx2"))
    assert [caution.partition("OPENBLAS_CORETYPE=")[2] for caution in machine.blas_cautions()] == advice
