"""Sweeps, comparison, pictures and the report."""
