"""A medium that does not change in time: its survey, its travel time and its formal powers."""
