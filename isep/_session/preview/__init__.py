"""The stems that follow each edit at once, and catch up with a render later."""
