"""Runs side by side: their summary file, the rates that are fitted to them, and their tables."""
