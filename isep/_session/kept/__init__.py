"""The finished stems of projects, kept on disk so that they open at once."""
