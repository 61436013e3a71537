"""The piano roll: what it draws, and what the mouse does on it."""
