from mmap import mmap
from typing import NamedTuple

from isep._data.audio import Floats
from isep.live._player import Controls

N_TRACKS: int
N_SLOTS: int
N_KEYS: int
N_CLICKS: int
PAUSED: int
PLAYING: int
WAITING: int
ENDED: int
SLOTS_OFFSET: int
CALLBACK_ADDRESS: int

class Mark(NamedTuple):
    time_s: float
    position: float
    clip_position: float
    speed: float
    state: int
    cue: int
    clip_cue: int
    lap: int
    round: int
    entry: float
    peaks: tuple[float, float]
    limiting: float

class Counts(NamedTuple):
    acknowledged: int
    n_blocks: int
    n_starvations: int
    n_underflows: int

def deck_size(rate: int) -> int: ...

class Deck:
    rate: int
    hop: int
    page_size: int
    clip_size: int
    clips_offset: int
    def __init__(self, memory: mmap, rate: int) -> None: ...
    def format(self) -> None: ...
    def publish(self, controls: Controls) -> int: ...
    def press(self, key: int, velocity: int) -> None: ...
    def counts(self) -> Counts: ...
    def newest(self) -> Mark: ...
    def heard(self, time_s: float) -> Mark: ...

class Processor:
    rate: int
    n_channels: int
    address: int
    def __init__(self, deck: Deck, rate: int, n_channels: int) -> None: ...
    def process(self, block: Floats, heard_at_s: float) -> None: ...
    def set_latency(self, reported_s: float) -> None: ...
    def heard_at(self, n_frames: int, now_s: float, device_now_s: float, device_output_s: float) -> float: ...
