"""Playing to an offline host."""

ON, OFF, CC, PROGRAM, DRUMS = 0x90, 0x80, 0xB0, 0xC0, 9


def wait(host, seconds):
    return host.process(round(seconds * host.session.rate))


def perform(host, *steps):
    """A tuple is a MIDI message, a string an action, and a number a wait in seconds."""
    for step in steps:
        if isinstance(step, tuple):
            host.receive(step)
        elif isinstance(step, str):
            host.tap() if step == "space" else host.perform(step)
        else:
            wait(host, step)
    return host.session.guidance.taps


def note(key, seconds=0.1, channel=0):
    return (ON + channel, key, 90), seconds, (OFF + channel, key, 0)
