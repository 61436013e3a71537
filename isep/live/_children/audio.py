"""Opens an audio output and gives its callback to the C processor. Python only watches."""

from __future__ import annotations

import os
import sys
from typing import Any

from isep.live._children.link import Link, Problem, run
from isep.live._memory import attach
from isep.live._processor import CALLBACK_ADDRESS, Deck, Processor

BUFFER_S = 0.03  # less makes the keys' tones prompter, and dropouts likelier
WATCH_S = 0.05
STALL_S = 5.0  # a stream that asks for no sound for this long is dead, whatever it says

Output = dict[str, Any]


def main(link: Link, device: str | None = None, deck: tuple[int | str, int] | None = None) -> None:
    """With no deck, it only lists the outputs."""
    sounddevice = _library()
    outputs = _outputs(sounddevice)
    if deck is None:
        link.send("outputs", outputs=list(outputs.values()))
    else:
        index = choose(outputs, device)
        _play(link, sounddevice, index, outputs[index], attach(*deck))


def choose(outputs: dict[int, Output], wanted: str | None) -> int:
    """By a part of the name or sound system. A whole name wins, then the default device, then the first."""
    if wanted is None:
        return max(outputs, key=lambda index: outputs[index]["default"])
    text = wanted.casefold()
    names = {index: output["name"].casefold() for index, output in outputs.items()}
    found = [index for index in outputs if text in f"{names[index]}, {outputs[index]['api'].casefold()}"]
    if not found:
        known = ", ".join(dict.fromkeys(repr(output["name"]) for output in outputs.values()))
        raise Problem(f"no audio output is called {wanted!r}: choose from {known}")
    return max(found, key=lambda index: (names[index] == text, outputs[index]["default"]))


def _library() -> Any:
    try:
        import sounddevice
    except ImportError:
        raise Problem("playback needs the sounddevice package: pip install sounddevice") from None
    except OSError:
        remedy = "sudo apt install libportaudio2" if sys.platform == "linux" else "reinstall the sounddevice package"
        raise Problem(f"playback needs the PortAudio library: {remedy}") from None
    return sounddevice


def _outputs(sounddevice: Any) -> dict[int, Output]:
    outputs = {
        device["index"]: {
            "name": device["name"],
            "api": sounddevice.query_hostapis(device["hostapi"])["name"],
            "rate": round(device["default_samplerate"]),
            "n_channels": device["max_output_channels"],
            "default": device["index"] == sounddevice.default.device[1],
        }
        for device in sounddevice.query_devices()
        if device["max_output_channels"]
    }
    if not outputs:
        server = ", or start PipeWire, PulseAudio or JACK" if sys.platform == "linux" else ""
        raise Problem(f"there is no audio output: connect one{server}")
    return outputs


def _play(link: Link, sounddevice: Any, index: int, output: Output, deck: Deck) -> None:
    stream, processor = _open(sounddevice, index, output, deck)
    processor.set_latency(stream.latency)
    stream.start()
    link.send("opened", name=output["name"])
    n_blocks, stalled_s = deck.counts().n_blocks, 0.0
    while link.rest(WATCH_S):
        before, n_blocks = n_blocks, deck.counts().n_blocks
        stalled_s = stalled_s + WATCH_S if n_blocks == before else 0.0
        if stalled_s > STALL_S or not stream.active:
            os._exit(1)  # closing a dead stream hangs, and one that only stalled may yet call the processor
    stream.close()


def _open(sounddevice: Any, index: int, output: Output, deck: Deck) -> tuple[Any, Processor]:
    """At the device's own rate if possible, since the system's resampler may be a crude one."""
    refusal = None
    for rate in dict.fromkeys((output["rate"], deck.rate, 48000, 44100)):
        processor = Processor(deck, rate, min(2, output["n_channels"]))
        try:
            # The public stream classes wrap every callback in Python. This is the way in that rtmixer uses.
            return sounddevice._StreamBase(
                kind="output",
                device=index,
                samplerate=rate,
                channels=processor.n_channels,
                dtype="float32",
                latency=BUFFER_S,
                callback=CALLBACK_ADDRESS,
                userdata=sounddevice._ffi.cast("void *", processor.address),
                wrap_callback=None,
            ), processor
        except sounddevice.PortAudioError as error:
            refusal = refusal or error.args[0]
    raise Problem(f"{output['name']} cannot be opened ({refusal}): close what is using it, or choose another output")


if __name__ == "__main__":
    run(main)
