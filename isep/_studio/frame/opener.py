"""Opening, saving and closing, in an order that loses nothing."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from platformdirs import user_data_path
from PySide6.QtWidgets import QMenu

from isep._data.progress import Progress
from isep._errors import InputError
from isep._io.audio.reading import AUDIO_SUFFIXES
from isep._io.projects.places import SUFFIX, is_project
from isep._session.opening import project_of
from isep._studio.files import demo, dialogs, importing
from isep._studio.frame.shell import Shell
from isep._studio.look import wording
from isep._studio.state.jobs import Job
from isep._studio.state.project import Opening, OpenProject

_RECENT_KEPT = 8


class Opener:
    def __init__(self, window: Shell) -> None:
        self._window, self._jobs = window, window.jobs
        self._opening: Job | None = None
        self._opening_path: Path | None = None
        self._closing: list[Job] = []

    @property
    def work(self) -> OpenProject | None:
        return self._window.workspace.presenter.work if self._window.workspace else None

    def list_recent(self, menu: QMenu) -> None:
        menu.clear()
        for path in self._window.recent:
            menu.addAction(str(path).replace("&", "&&"), partial(self.open, path))
        if menu.isEmpty():
            menu.addAction("Nothing yet").setEnabled(False)

    def ask(self) -> None:
        filters = dialogs.file_filter("Recordings and projects", (*AUDIO_SUFFIXES, SUFFIX))
        folder = self._window.recent[0].parent if self._window.recent else Path.cwd()
        dialogs.ask_to_open(self._window, "Open a recording or project", folder, filters, self.open)

    def open(self, *paths: Path) -> None:
        """A recording or a project, scores to add to it, or both."""
        scores = [path for path in paths if importing.is_score(path)]
        sources = [path for path in paths if path not in scores]
        if len(sources) > 1 or len(scores) > 1:
            self._window.banner.complain("The studio holds one recording and one score: open one of each at a time.")
        elif sources:
            self.begin(Opening(sources[0]), scores)
        elif scores and self._window.workspace:
            importing.add(self._window.workspace, "score", scores[0])
        elif scores:
            self._window.banner.complain(f"{scores[0].name} looks like a score: open its recording first, then add it.")

    def open_demo(self) -> None:
        folder = user_data_path("isep", appauthor=False) / "demo"
        self._jobs.start("Making the demo", lambda _: demo.project_in(folder), self.open, cancellable=False)

    def save(self, path: Path | None = None) -> None:
        if workspace := self._window.workspace:
            work = workspace.presenter.work
            workspace.presenter.start(
                "Saving", lambda _: work.save(path or work.project), self._saved, cancellable=False
            )

    def ask_to_save(self) -> None:
        if work := self.work:
            dialogs.ask_to_save(self._window, "Save the project", work.project, {SUFFIX: "isep project"}, self.save)

    def close(self, then: Callable[[], object] | None = None) -> bool:
        """Returns False if that would lose something: the banner then offers to go on to `then` all the same."""
        if objection := self._objection():
            self._window.banner.offer(objection, "Close anyway", then or self.put_away)
        else:
            self.put_away()
        return objection is None

    def put_away(self) -> None:
        if self._opening:
            self._opening.cancelled.set()
        if self._window.workspace:
            self._window.workspace.view.picture.spectrogram.close()
            presenter = self._window.workspace.presenter
            self._dispose(presenter.work, presenter.close())
            self._window.present(None)

    def _objection(self) -> str | None:
        workspace = self._window.workspace
        if workspace is None:
            return None
        if problem := workspace.presenter.session.project.problem:
            return (
                f"Your latest work may not be saved: {wording.sentence(problem)} File > Save as can put it elsewhere."
            )
        busy = next(
            (job for job in workspace.presenter.jobs if job.title and job.cancellable and not job.cancelled.is_set()),
            None,
        )
        return f"{busy.title} has not finished." if busy else None

    def begin(self, opening: Opening, scores: Sequence[Path] = ()) -> None:
        path = opening.path
        self._window.banner.hide()
        if self.work and path.exists() and self.work.project == project_of(path).resolve():
            self._window.status.say(f"{path.name} is open already")
            self.open(*scores)
            return
        if self._opening and self._opening in self._jobs.running and not self._opening.cancelled.is_set():
            if path == self._opening_path:
                return
            self._opening.cancelled.set()
        self._opening_path = path
        earlier = [*self._closing, *filter(None, [self._opening])]

        def load(progress: Progress) -> OpenProject:
            _wait_for(earlier)  # one of them may hold this very project
            return OpenProject(opening, progress)

        self._opening = self._jobs.start(
            f"Opening {path.name}",
            load,
            lambda work: self._loaded(work, scores),
            failed=partial(self._refused, path),
            unwanted=self._dispose,
        )

    def _refused(self, path: Path, error: Exception) -> None:
        project = project_of(path)
        if "--audio" not in str(error):  # the remedy for a recording that has moved or changed
            self._window.banner.complain(wording.problem(error))
        elif is_project(path):
            self._window.banner.offer(wording.problem(error), "Find the recording…", partial(self._locate, project))
        else:
            self._window.banner.offer(
                wording.problem(error), "Use this recording", lambda: self.begin(Opening(project, path))
            )

    def _locate(self, project: Path) -> None:
        filters = dialogs.file_filter("Recordings", AUDIO_SUFFIXES)
        title = f"Find the recording of {project.name}"
        dialogs.ask_to_open(
            self._window, title, project.parent, filters, lambda path: self.begin(Opening(project, path))
        )

    def _loaded(self, work: OpenProject, scores: Sequence[Path]) -> None:
        if objection := self._objection():
            self._dispose(work)
            self._window.banner.offer(objection, "Close anyway", self.put_away)
            return
        self.put_away()
        earlier = list(self._closing)

        def start(_: Progress) -> OpenProject:
            _wait_for(earlier)
            return work.start(self._window.devices)

        def failed(error: Exception) -> None:
            self._dispose(work)
            self._window.banner.complain(wording.problem(error))

        self._opening = self._jobs.start(
            "Starting", start, lambda _: self._show(work, scores), failed=failed, unwanted=self._dispose
        )

    def _show(self, work: OpenProject, scores: Sequence[Path]) -> None:
        self._opening = None
        self._window.present(work)
        self._remember(work)
        if work.resumed:
            self._window.status.say(f"Carrying on from {work.project.name}")
        self.open(*scores)

    def _saved(self, _: None) -> None:
        if work := self.work:
            self._remember(work)
            self._window.refresh()
            self._window.status.say(f"Saved {work.project}")

    def _remember(self, work: OpenProject) -> None:
        path = work.project if work.project.exists() else work.session.path
        paths = dict.fromkeys([path, *(other for other in self._window.recent if other != work.session.path)])
        self._window.settings.setValue("recent", [str(each) for each in paths][:_RECENT_KEPT])

    def _dispose(self, work: OpenProject, users: Sequence[Job] = ()) -> None:
        """Closes it once the jobs that use it have ended."""

        def close(_: Progress) -> None:
            _wait_for(users)
            if problem := work.close():
                print(f"isep: {problem}", file=sys.stderr)  # the window may be gone
                raise InputError(problem)

        self._closing = [job for job in self._closing if job.thread.is_alive()]
        self._closing.append(self._jobs.start("", close, lambda _: None, cancellable=False))


def _wait_for(jobs: Sequence[Job]) -> None:
    for job in jobs:
        job.thread.join()
