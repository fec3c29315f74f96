"""The state of a lining at its last reading, for `heatmpi status`, its picture, and the page of watched walls."""
