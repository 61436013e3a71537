"""What each edit means for the document, and undoing it."""
