"""Projects: their format, their journal, and their one writer."""
