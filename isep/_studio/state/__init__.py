"""The open recording as the widgets see it. Nothing here draws."""
