"""The set-up script, on a pretended Debian whose tools only record what they are asked."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[1] / "scripts" / "system-packages.sh"

pytestmark = pytest.mark.skipif(not shutil.which("sh"), reason="there is no POSIX shell")


def set_up(folder, purpose, user):
    tools = {
        "id": f"echo {user}",
        "sudo": "exit 1",
        "cc": "",
        "apt-get": f'echo "$@" >> "{folder}/asked"',
        "dpkg-query": "echo 'installed libc6-dev  '; echo 'installed libglib2.0-0t64 libglib2.0-0 (= 2.80) '",
    }
    for name, body in tools.items():
        (folder / name).write_text(f"#!/bin/sh\n{body}\n")
        (folder / name).chmod(0o755)
    for name in ("sh", "grep"):
        (folder / name).symlink_to(shutil.which(name))
    return subprocess.run([SCRIPT, purpose, sys.executable], env={"PATH": str(folder)}, capture_output=True, text=True)


def test_root_installs_just_what_is_missing(tmp_path):
    assert set_up(tmp_path, "test", user=0).returncode == 0
    asked = set((tmp_path / "asked").read_text().split())
    assert {"update", "jackd2", "xvfb"} <= asked
    assert not {"gcc", "libglib2.0-0"} & asked


def test_without_the_right_it_prints_one_command(tmp_path):
    result = set_up(tmp_path, "test", user=1000)
    assert result.returncode == 1
    assert [line.split()[0] for line in result.stderr.splitlines() if "jackd2" in line] == ["sudo"]
    assert not (tmp_path / "asked").exists()


def test_the_demo_asks_for_nothing_where_there_is_a_compiler(tmp_path):
    result = set_up(tmp_path, "build", user=1000)
    assert (result.returncode, result.stderr) == (0, "")
