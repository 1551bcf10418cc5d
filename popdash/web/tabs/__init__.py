"""One module for each tab: `panel` lays it out, and `draw` fills it for a state."""
