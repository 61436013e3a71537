"""The tools, and which gesture a press of the mouse begins."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, get_args

from isep._studio.desk import Desk
from isep._studio.marks import NOTE_KINDS, Mark
from isep._studio.roll import gestures
from isep._studio.roll.frame import Frame
from isep._studio.roll.gestures import Gesture, Grip, Point

Tool = Literal["select", "draw", "rest", "paint", "erase"]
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

    def mark(self, desk: Desk) -> Mark | None:
        """The topmost mark here. A note comes before the tap that sits on its start, which the lane offers too."""
        time_s, reach_s = self.point.time_s, _REACH_PX * self.frame.pixel_s
        if self.area == "lane":
            near = [mark for mark in desk.marks.during(time_s - reach_s, time_s + reach_s) if _in_lane(mark)]
            own = (mark for mark in near if mark.stem == self.lane_stem)
            return min(own, key=lambda mark: (mark.kind != "tap", abs(mark.start_s - time_s)), default=None)
        if self.area != "roll":
            return None
        near = desk.marks.within(time_s - reach_s, time_s + reach_s, self.point.pitch, self.point.pitch)
        return max(
            reversed(near),
            key=lambda mark: (mark.kind != "veto", mark.start_s <= time_s <= mark.end_s, mark.stem == desk.stem),
            default=None,
        )

    def grip(self, mark: Mark) -> Grip:
        reach_s = _REACH_PX * self.frame.pixel_s
        if mark.kind not in NOTE_KINDS or mark.end_s - mark.start_s < 4 * reach_s:
            return "body"
        if self.point.time_s > mark.end_s - reach_s:
            return "end"
        return "start" if self.point.time_s < mark.start_s + reach_s else "body"


def begin(desk: Desk, place: Place, tool: Tool, strength: float, extending: bool) -> Gesture | None:
    """`extending` adds to the selection instead of replacing it."""
    point, kept = place.point, desk.selection if extending else frozenset()
    if place.area == "ruler":
        return gestures.Scrub(desk, point)
    if place.area == "keys":
        return gestures.Reach(desk, point, kept)
    if place.lane_stem:
        desk.choose(place.lane_stem)
    if tool == "rest":
        return gestures.Rest(desk, point)
    if place.area == "roll" and tool in ("paint", "erase"):
        return gestures.Brush(desk, point, place.frame.pixel_s, strength, erasing=tool == "erase")
    mark = place.mark(desk)
    if place.area == "roll" and tool == "draw" and (mark is None or mark.kind not in NOTE_KINDS):
        return gestures.Draw(desk, point)
    if mark is None:
        return gestures.Band(desk, point, kept, place.lane_stem)
    if extending:
        desk.select(desk.selection ^ {mark})
        return None
    if mark not in desk.selection:
        desk.select([mark])
    return gestures.Move(desk, point, mark, place.grip(mark), in_lane=place.area == "lane")


def _in_lane(mark: Mark) -> bool:
    return mark.kind == "tap" or (mark.kind == "veto" and mark.pitch is None)
