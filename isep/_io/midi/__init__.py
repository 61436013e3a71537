"""Standard MIDI Files, as scores and as takes."""
