"""Which of the heard notes are whose, by the guidance. It gives `FoundNotes`, and touches no sound."""
