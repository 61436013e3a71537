"""Songs of our own making, with true stems and notes: `python -m bench.songs FOLDER` renders them."""
