"""The longer measurements of quality and speed. Run each from the checkout, as `python -m bench.<name>`."""
