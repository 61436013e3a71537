"""The tools, and which gesture a press of the mouse begins."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, get_args

from isep._studio.roll import gestures
from isep._studio.roll.frame import Frame
from isep._studio.roll.gestures import Gesture, Grip, Point
from isep._studio.state.marks import NOTE_KINDS, Mark
from isep._studio.state.presenter import Presenter

Tool = Literal["select", "draw", "rest", "paint", "erase", "sound"]
TOOLS: tuple[Tool, ...] = get_args(Tool)
Area = Literal["ruler", "lane", "keys", "roll"]

_REACH_PX = 4  # how near a tap or a note's end the pointer must come


@dataclass(frozen=True)
class Place:
    """What lies under the pointer. `lane_stem` is set in the lane."""

    area: Area
    point: Point
    frame: Frame
    lane_stem: str | None

    def mark(self, presenter: Presenter) -> Mark | None:
        """The topmost mark here. A note comes before the tap that sits on its start, which the lane offers too."""
        time_s, reach_s = self.point.time_s, _REACH_PX * self.frame.pixel_s
        if self.area == "lane":
            near = [mark for mark in presenter.marks.during(time_s - reach_s, time_s + reach_s) if _in_lane(mark)]
            own = (mark for mark in near if mark.stem == self.lane_stem)
            return min(own, key=lambda mark: (mark.kind != "tap", abs(mark.start_s - time_s)), default=None)
        if self.area != "roll":
            return None
        near = presenter.marks.within(time_s - reach_s, time_s + reach_s, self.point.pitch, self.point.pitch)
        return max(
            reversed(near),
            key=lambda mark: (mark.kind != "veto", mark.start_s <= time_s <= mark.end_s, mark.stem == presenter.stem),
            default=None,
        )

    def is_well_inside(self, mark: Mark) -> bool:
        """At its ends the draw tool begins the next note, and does not stretch this one."""
        reach_s = min(_REACH_PX * self.frame.pixel_s, (mark.end_s - mark.start_s) / 4)
        return mark.start_s <= self.point.time_s < mark.end_s - reach_s

    def grip(self, mark: Mark) -> Grip:
        reach_s = _REACH_PX * self.frame.pixel_s
        if mark.kind not in NOTE_KINDS or mark.end_s - mark.start_s < 4 * reach_s:
            return "body"
        if self.point.time_s > mark.end_s - reach_s:
            return "end"
        return "start" if self.point.time_s < mark.start_s + reach_s else "body"


def begin(presenter: Presenter, place: Place, tool: Tool, strength: float, extending: bool) -> Gesture | None:
    """`extending` adds to the selection instead of replacing it."""
    point, kept = place.point, presenter.selection if extending else frozenset()
    if place.area == "ruler":
        return gestures.Scrub(presenter, point)
    if place.area == "keys":
        return gestures.Reach(presenter, point, kept)
    if place.lane_stem:
        presenter.choose(place.lane_stem)
    if tool == "rest":
        return gestures.Rest(presenter, point)
    if place.area == "roll" and tool in ("paint", "erase"):
        return gestures.Brush(presenter, point, place.frame.pixel_s, strength, erasing=tool == "erase")
    mark = place.mark(presenter)
    if (
        place.area == "roll"
        and tool == "draw"
        and not (mark and mark.kind in NOTE_KINDS and place.is_well_inside(mark))
    ):
        return gestures.Draw(presenter, point, place.frame.pixel_s)
    if mark is None:
        return gestures.Band(presenter, point, kept, place.lane_stem)
    if extending:
        presenter.select(presenter.selection ^ {mark})
        return None
    if mark not in presenter.selection:
        presenter.select([mark])
    return gestures.Move(presenter, point, mark, place.grip(mark), in_lane=place.area == "lane")


def _in_lane(mark: Mark) -> bool:
    return mark.kind == "tap" or (mark.kind == "veto" and mark.pitch is None)
