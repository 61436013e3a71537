"""The note engine: it turns any guidance into notes, then separates the notes. docs/methods/notes.md explains it."""
