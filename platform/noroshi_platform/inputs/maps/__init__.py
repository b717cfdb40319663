"""Road maps, read from OpenStreetMap files."""
