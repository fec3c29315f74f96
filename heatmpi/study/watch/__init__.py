"""The workflow that keeps several walls up to date as their exports arrive, and ranks them on one page."""
