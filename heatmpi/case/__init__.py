"""The case file: its schema, formulas and units."""
