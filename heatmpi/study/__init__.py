"""Sweeps, their plans and their summaries."""
