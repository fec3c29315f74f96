"""Case files, formulas, measurements and results."""
