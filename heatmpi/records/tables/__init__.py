"""Measurements from tables: CSV, TSV, Campbell TOA5 and xlsx, long or wide."""

from .layouts import from_table

__all__ = ["from_table"]
