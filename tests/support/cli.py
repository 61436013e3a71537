import io
import math
from contextlib import redirect_stderr, redirect_stdout
from unittest.mock import patch

from isep._cli.app import run


def run_isep(*words):
    """Runs the command line in this process. Returns its exit status, standard output and standard error.

    Lines of progress are left out, since they come only on a slow machine.
    """
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), patch("isep._cli.console.LOG_EVERY_S", math.inf):
        status = run([str(word) for word in words])
    return status, out.getvalue(), err.getvalue()
