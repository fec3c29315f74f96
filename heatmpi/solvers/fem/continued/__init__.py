"""Finite elements that go on from an earlier fit: linear in the old part of a record, and solved in the new."""
