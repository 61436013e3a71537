"""From notes in seconds to notes in bars. docs/methods/notation.md gives the reasons."""
