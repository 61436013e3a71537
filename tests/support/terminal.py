"""A program in a pseudo-terminal, and its screen as a terminal emulator draws it."""

import os
import select
import subprocess

import pyte

from bench.live.jack_rig import until


class Terminal:
    def __init__(self, words, columns=80, rows=24):
        import termios

        self._ours, self._theirs = os.openpty()
        termios.tcsetwinsize(self._theirs, (rows, columns))
        self._mode = lambda: termios.tcgetattr(self._theirs)
        self._first_mode = self._mode()
        self.screen = pyte.Screen(columns, rows)
        self._stream = pyte.ByteStream(self.screen)
        size = {"TERM": "xterm-256color", "PYTHONUTF8": "1", "COLUMNS": str(columns), "LINES": str(rows)}
        ends = dict.fromkeys(("stdin", "stdout", "stderr"), self._theirs)
        self.process = subprocess.Popen(words, env=os.environ | size, start_new_session=True, **ends)

    @property
    def text(self):
        drawn = b""
        while select.select([self._ours], [], [], 0)[0]:
            drawn += os.read(self._ours, 1 << 16)
        self._stream.feed(drawn)
        return "\n".join(self.screen.display)

    @property
    def is_restored(self):
        return self._mode() == self._first_mode and not self.screen.cursor.hidden

    def type(self, keys):
        os.write(self._ours, keys.encode())

    def shows(self, *parts):
        def is_shown():
            ended, text = self.process.poll() is not None, self.text
            assert not ended, text
            return all(part in text for part in parts)

        try:
            until(is_shown)
        except TimeoutError:
            raise AssertionError(f"{parts} never showed:\n{self.text}") from None

    def wait(self):
        until(lambda: (self.process.poll(), self.text)[0] is not None, "the program to end")
        return self.process.returncode

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        os.close(self._ours)
        os.close(self._theirs)
