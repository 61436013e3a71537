"""Sound edits as they are heard: which note each is of, and what it adds to the stems."""
