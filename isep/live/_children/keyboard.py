"""Reads the terminal's keys, so that the space bar is stamped as promptly as a controller is."""

from __future__ import annotations

import os
import re
import select
import sys
import time

from isep.live._children.link import Link, run

WAIT_S = 0.1
_KEY = re.compile(r"\x1b[\[O][0-9;]*[@-~]|.", re.DOTALL)
_NAMES = {" ": "space", "\t": "tab", "\r": "enter", "\n": "enter", "\x1b": "esc", "\x7f": "bksp", "\b": "bksp"}
_SEQUENCES = {"A": "up", "B": "down", "C": "right", "D": "left", "H": "home", "1~": "home", "7~": "home"}
_SCAN_CODES = {"H": "up", "P": "down", "M": "right", "K": "left", "G": "home"}


def names(typed: str) -> list[str]:
    keys = (_SEQUENCES.get(key[2:]) if len(key) > 1 else _NAMES.get(key, key) for key in _KEY.findall(typed))
    return [key for key in keys if key]


def main(link: Link, terminal: int) -> None:
    while link.rest(0):
        for key in _next_keys(terminal):
            link.send("key", key=key, time_s=time.perf_counter())


def _next_keys(terminal: int) -> list[str]:
    if sys.platform == "win32":
        import msvcrt

        if not msvcrt.kbhit():
            time.sleep(0.002)
            return []
        typed = msvcrt.getwch()
        return [_SCAN_CODES.get(msvcrt.getwch(), "")] if typed in "\0\xe0" else names(typed)
    else:
        if not select.select([terminal], [], [], WAIT_S)[0]:
            return []
        if not (typed := os.read(terminal, 1024)):
            raise EOFError("the terminal has closed")
        return names(typed.decode(errors="ignore"))


if __name__ == "__main__":
    run(main)
