"""Signal processing that several methods share."""
