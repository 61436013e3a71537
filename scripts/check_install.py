"""Install the committed tree in each way that a user can, and run `isep demo` away from the checkout.

python scripts/check_install.py python3.11 python3.13
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
WAYS = ("sdist", "wheel", "git")
SOURCES_ONLY = (".pyx", ".pxd", ".pxi")


def run(*words, folder):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    result = subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True)
    if result.returncode:
        sys.exit(f"{' '.join(map(str, words))} failed:\n{result.stdout}{result.stderr}")
    return result.stdout.strip()


def build_sdist(scratch):
    """From a clone, which all later steps use too, so that work in the checkout can go on meanwhile."""
    run("git", "clone", CHECKOUT, "clone", folder=scratch)
    run(sys.executable, "-m", "build", "--sdist", "--outdir", scratch, "clone", folder=scratch)
    return next(scratch.glob("*.tar.gz"))


def check_installed(programs, clone, folder):
    """Every committed file of the package is there, which covers the models and the type information."""
    package = Path(run(programs / "python", "-c", "import isep; print(isep.__path__[0])", folder=folder))
    wanted = run("git", "ls-tree", "-r", "--name-only", "HEAD:isep", folder=clone).splitlines()
    absent = [name for name in wanted if not name.endswith(SOURCES_ONLY) and not (package / name).exists()]
    if absent or not package.is_relative_to(folder):
        sys.exit(f"{package} is not the whole installed package: it lacks {absent}")
    run(programs / "isep", "demo", "-o", "demo", "--overwrite", folder=folder)


def check_python(python, ways, sdist, folder):
    """The ways share an environment, so that the dependencies are fetched once."""
    run(python, "-m", "venv", folder / "venv", folder=CHECKOUT)
    programs = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")
    pip, clone = [programs / "python", "-m", "pip"], sdist.with_name("clone")
    for way in ways:
        source = {"sdist": sdist, "git": f"git+{clone.as_uri()}"}.get(way)
        if way == "wheel":
            run(*pip, "wheel", "--no-deps", sdist, folder=folder)
            source = next(folder.glob("*.whl"))
        run(*pip, "install", "--no-compile", source, folder=folder)
        check_installed(programs, clone, folder)
        run(*pip, "uninstall", "--yes", "isep-separator", folder=folder)
        print(f"{run(programs / 'python', '--version', folder=folder)}, {way}: isep demo ran", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pythons", nargs="*", default=[sys.executable])
    parser.add_argument("--way", action="append", choices=WAYS, help="by default, all")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name).resolve()
        sdist = build_sdist(scratch)
        for number, python in enumerate(args.pythons):
            check_python(python, args.way or WAYS, sdist, scratch / str(number))


if __name__ == "__main__":
    main()
