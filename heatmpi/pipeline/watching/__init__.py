"""The watching of a lining: its surveys, its wear and forecast, and the daily update."""
