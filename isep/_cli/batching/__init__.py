"""A batch is a list of ordinary isep commands, each run in a process of its own."""
