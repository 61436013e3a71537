"""The examples in the README and the reference pages run as they are written."""

import re
import shlex
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import pytest
import soundfile
import typer

from isep._cli.app import COMMANDS
from isep._io.midi.writing import score_midi
from isep._io.taps import taps_midi
from tests.support.cli import run_isep
from tests.support.duet import duet, lead_taps

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
RUN = ["README.md", "docs/api.md"]
ONLY_PARSED = {"live", "studio", "devices", "bench", "demo", "learn", "batch"}  # they need a person, or have own tests


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def commands(block):
    lines = [line.removeprefix("$ ") for line in block.replace("\\\n", " ").splitlines()]
    return [shlex.split(line, comments=True)[1:] for line in lines if re.match(r"isep [a-z]", line)]


def flags(name):
    app = typer.Typer(add_completion=False)
    app.command()(import_module(f"isep._cli.{name}").command)
    options = typer.main.get_command(app).params
    return [[word for word in (*option.opts, *option.secondary_opts) if word[0] == "-"] for option in options]


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """The files that examples name."""
    monkeypatch.chdir(tmp_path)
    stems, score = duet(16000, 4 * 16000, 2)
    soundfile.write("song.flac", sum(stems.values()), 16000)
    Path("take.mid").write_bytes(taps_midi([replace(tap, stem="target") for tap in lead_taps(score)]))
    Path("piece.mid").write_bytes(score_midi(score))


@pytest.mark.parametrize("page", RUN)
def test_python_examples_run(page, desk):
    examples, names = blocks(ROOT / page, "python"), {}
    assert examples
    for example in examples:
        exec(example, names)
    assert list(Path().glob("*/rest.*"))


def test_the_readmes_commands_run(desk):
    offline = [words for block in blocks(PAGES[0], "sh") for words in commands(block) if words[0] not in ONLY_PARSED]
    assert offline
    for words in offline:
        status, _, err = run_isep(*words)
        assert status == 0, f"{words}: {err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_flags_and_links_exist(page):
    for name, *words in (words for block in blocks(page, "(?:sh|console)") for words in commands(block)):
        assert name in COMMANDS
        used = {word.partition("=")[0] for word in words if re.match("--?[a-zA-Z]", word)}
        assert not used or used <= {"--help", *(word for spellings in flags(name) for word in spellings)}
    for link in re.findall(r"\]\((?!\w+:|#)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / link).exists()


@pytest.mark.parametrize("name", ["separate", "layers", "render", "eval"])
def test_the_reference_has_every_flag(name):
    documented = set(re.findall(r"--?[a-zA-Z][a-z-]*", (ROOT / "docs/commands.md").read_text(encoding="utf-8")))
    assert [spellings for spellings in flags(name) if spellings and not documented & set(spellings)] == []
