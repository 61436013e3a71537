import io
from contextlib import redirect_stderr, redirect_stdout

from isep._cli.app import run


def run_isep(*words):
    """Runs the command line in this process. Returns its exit status, standard output and standard error."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        status = run([str(word) for word in words])
    return status, out.getvalue(), err.getvalue()
