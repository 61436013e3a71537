"""The session: one recording, its guidance with undo, a preview that follows each edit, and renders."""
