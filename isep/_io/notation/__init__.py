"""Writing notation as MusicXML."""
