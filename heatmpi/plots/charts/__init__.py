"""Charts that compare the runs of a summary."""
