"""The music that isep's networks learn from: composed at random, and played on free samples and synthetic voices."""
