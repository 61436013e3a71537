"""A method is one package and one spec."""

import json
import subprocess
import sys

import numpy as np
import pytest
import soundfile

import isep._methods
from isep._methods import METHODS
from tests.support.cli import run_isep

SPEC = """
from isep._data.settings import Parameter
from isep._methods.spec import Spec

OPTIONS = (Parameter("share", 0.5, "Of the recording"),)
SPECS = (Spec("louder", "Louder half", "Just listen.", f"{__package__}.method:Louder", options=OPTIONS),)
"""
METHOD = """
from isep._methods.base import Method
from isep._methods.louder.spec import SPECS

class Louder(Method):
    spec = SPECS[0]
    study = lambda self, guidance, progress: None
    stems = lambda self: ("half",)
    separate = lambda self, span, progress: {"half": self.options["share"] * self.audio.read(*span)}
"""


@pytest.fixture
def newcomer(tmp_path, monkeypatch):
    (tmp_path / "louder").mkdir()
    for name, text in {"__init__": "", "spec": SPEC, "method": METHOD}.items():
        (tmp_path / "louder" / f"{name}.py").write_text(text)
    monkeypatch.setattr(isep._methods, "__path__", [*isep._methods.__path__, str(tmp_path)])
    monkeypatch.setitem(METHODS, "louder", isep._methods._found()["louder"])


def test_a_new_package_is_listed_and_runs_with_no_edit_elsewhere(newcomer, tmp_path):
    assert json.loads(run_isep("methods", "--json")[1])["louder"][0]["name"] == "share"
    soundfile.write(tmp_path / "song.wav", np.full(8000, 0.5), 8000)
    words = "separate", tmp_path / "song.wav", "--method", "louder", "-O", "share=0.25", "-o", tmp_path / "out"
    assert run_isep(*words)[0] == 0
    np.testing.assert_allclose(soundfile.read(tmp_path / "out" / "half.wav")[0], 0.125)


@pytest.mark.parametrize("name", METHODS)
def test_a_class_knows_the_spec_that_names_it(name):
    assert METHODS[name].load().spec is METHODS[name]


def test_listing_the_methods_imports_none_of_them():
    code = "import sys, isep._methods; print('isep._methods.base' in sys.modules or 'scipy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
