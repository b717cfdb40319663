"""What the station knows of itself: its position, its path history and its vehicle data."""
