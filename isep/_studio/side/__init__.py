"""The panel beside the roll: the mixer and the pickers."""
