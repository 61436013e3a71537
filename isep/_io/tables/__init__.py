"""Text tables, as people and other programs save them."""
