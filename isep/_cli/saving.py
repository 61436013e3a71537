"""`--save`, for the commands that write stems."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from isep._io.files import check_target
from isep._io.projects.project import check_free
from isep._session.session import Session


@contextmanager
def saved_after(session: Session, project: Path | None, overwrite: bool) -> Iterator[None]:
    """Save once the body has succeeded. A path that cannot be used is refused first, so no work is wasted."""
    if project:
        check_target(project, inputs=session.inputs, overwrite=overwrite)
        check_free(project)
    yield
    if project:
        session.save(project)
