"""What the recording itself says about notes. It gives `Evidence`, and knows no guidance."""
