"""`heatmpi inspect`: what a case makes of its data, as a report and a figure; and a case to start from."""
