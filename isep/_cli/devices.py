"""`isep devices`: what there is to play through and to tap on."""

from __future__ import annotations

from dataclasses import asdict
from typing import Annotated

from typer import Option

from isep._cli.console import say, say_json, say_table

MidiApi = Annotated[
    str | None,
    Option(metavar="NAME", help="The MIDI system: alsa, jack, coremidi or winmm. By default, the first that works."),
]


def command(
    midi_api: MidiApi = None, as_json: Annotated[bool, Option("--json", help="Print the lists as JSON.")] = False
) -> None:
    """List audio outputs and MIDI inputs. Give a part of a name to 'isep live --device' or '--midi'."""
    from isep.live import devices
    from isep.live._preferences import Preferences

    found, latencies_s = devices(midi_api), Preferences().latencies_s
    if as_json:
        say_json(asdict(found))
        return
    if found.outputs:
        rows = [
            (
                output.name + " (default)" * output.default,
                output.api,
                output.rate,
                output.n_channels,
                f"{1000 * latencies_s[output.name]:.0f} ms" if output.name in latencies_s else "no",
            )
            for output in found.outputs
        ]
        say_table(("Audio output", "System", "Hz", "Channels", "Calibrated"), rows, n_text=2)
    else:
        say(f"No audio outputs: {found.audio_problem}.")
    say()
    if found.inputs:
        say_table((f"MIDI input ({found.midi_api})",), [(name,) for name in found.inputs])
    else:
        say(f"No MIDI inputs: {found.midi_problem or 'plug in a controller'}. Without one, the space bar taps.")
