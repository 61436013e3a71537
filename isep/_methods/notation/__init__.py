"""From notes in seconds to notes in bars. docs/handoff.md gives the reasons."""
