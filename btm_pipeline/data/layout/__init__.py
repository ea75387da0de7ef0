"""From cells to roles: which column holds the area, the year and the value."""
