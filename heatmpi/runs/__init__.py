"""Whole runs: from a case and its data, through the dimensionless problem, to a record in units."""
