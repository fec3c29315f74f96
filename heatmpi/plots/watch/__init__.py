"""The picture of a watched lining: what remains over the campaign, its forecast and its limit, and where."""
