"""Training the network that splits a recording into layers. docs/methods/layers.md has the commands."""
