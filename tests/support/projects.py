"""Looking at projects from outside, as another program would."""

import time

from isep import InputError, Session
from isep._io.projects.project import Project


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def save_project(path, document, audio):
    Project(path, document, audio).save_and_close()


def saved(path, audio=None):
    """The document that opening a project gives, or None if it does not open."""
    try:
        with Session.open(path, audio=audio, warn=lambda line: None) as session:
            return session.document
    except InputError:
        return None
