"""What every separation method offers to the session."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

from isep._data.audio import Audio, Floats, Span
from isep._data.findings import Findings
from isep._data.guidance import Guidance
from isep._data.pitch_model import PitchModel
from isep._data.progress import QUIET, Progress
from isep._data.settings import Value
from isep._methods.analyses import Analyses
from isep._methods.basis import Basis
from isep._methods.spec import Spec

if TYPE_CHECKING:
    from isep._methods.layers.split import Split


@dataclass(frozen=True, eq=False)
class Setup:
    """All that a method is given besides guidance.

    `samples` holds isolated notes by stem and key. They, `pitch_model` and `layers` are set if its spec takes them.
    """

    audio: Audio
    seed: int = 0
    options: Mapping[str, Value] = field(default_factory=dict)
    samples: Mapping[str, Mapping[int, Audio]] = field(default_factory=dict)
    pitch_model: PitchModel | None = None
    analyses: Analyses = field(default_factory=Analyses)
    layers: Split | None = None


class Method(ABC):
    """Separates one recording. One thread uses an instance at a time, and a cancelled call leaves it usable.

    A render makes a new instance, calls `study`, then `separate` on a grid of spans `span_s` long that overlap by
    `overlap_s`, and crossfades them. A preview keeps its instance: after an edit it calls `amend` and `separate` near
    the edit, and when idle `study` and `separate` everywhere. The session makes `rest` by subtraction.
    """

    spec: ClassVar[Spec]
    concurrent: ClassVar[bool] = False  # after `study`, several threads may call `separate` at once
    local: ClassVar[bool] = False  # even with no study, `amend` is quick and makes any span worth hearing
    span_s: ClassVar[float] = 10.0
    overlap_s: ClassVar[float] = 0.05

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.audio = setup.audio
        self.options: dict[str, Any] = {row.name: row.default for row in self.spec.options} | dict(setup.options)

    @abstractmethod
    def study(self, guidance: Guidance, progress: Progress = QUIET) -> None:
        """Learn what holds for the whole recording. On a new instance, the setup and guidance alone decide that."""

    def amend(self, guidance: Guidance, span: Span, progress: Progress = QUIET) -> None:
        """Take in an edit within `span`, if possible at a cost that does not grow with the recording.

        It may be the first call, and it may come once for each of several edited spans.
        """
        self.study(guidance, progress)

    @abstractmethod
    def stems(self) -> tuple[str, ...]:
        """The stems' names as of the last `study` or `amend`, without `rest`."""

    @abstractmethod
    def separate(self, span: Span, progress: Progress = QUIET) -> dict[str, Floats]:
        """Each stem within any span of the recording, as (span.n_samples, n_channels). Silent ones may be absent."""

    def basis(self, span: Span) -> Basis | None:
        """What `separate` would go by, if that can be said. Only those of one instance can be compared."""
        return None

    def leaves_nothing(self) -> bool:
        """Whether the stems sum to the recording by themselves."""
        return False

    def findings(self) -> Findings:
        """What the last `study` or `amend` found."""
        return Findings()
