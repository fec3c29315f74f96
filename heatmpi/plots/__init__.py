"""Pictures of a result, charts of a sweep, and the report."""
