"""Starting a device process, and hearing from it."""

from __future__ import annotations

import contextlib
import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from typing import Any

Event = dict[str, Any]

GRACE_S = 3.0  # for a child to let go of its device


class Child:
    """Runs a module of `_children`. `heard` gets its events on a thread, and `exit` last unless it was stopped."""

    def __init__(
        self, module: str, arguments: Event, heard: Callable[[Event], None], descriptors: Sequence[int] = ()
    ) -> None:
        self._heard, self._stopped = heard, False
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"isep.live._children.{module}", json.dumps(arguments)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # device libraries chatter there
            pass_fds=descriptors,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(os.path.abspath(folder) for folder in sys.path)},
        )
        self._reader = threading.Thread(target=self._read, name=f"isep-{module}", daemon=True)
        self._reader.start()

    def stop(self) -> None:
        """Returns once the process has gone and what it had sent has been heard."""
        self._stopped = True
        assert self._process.stdin
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        try:
            self._process.wait(GRACE_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        if threading.current_thread() is not self._reader:
            self._reader.join(GRACE_S)

    def _read(self) -> None:
        assert self._process.stdout
        with self._process.stdout as lines:
            for line in lines:
                if line.endswith(b"\n"):  # a killed child may leave half of one
                    self._heard(json.loads(line))
        if not self._stopped:
            self._heard({"event": "exit"})
