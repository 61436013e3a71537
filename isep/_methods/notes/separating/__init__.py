"""From `FoundNotes` to sound. It knows no guidance."""
