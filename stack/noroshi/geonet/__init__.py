"""The GeoNetworking router (EN 302 636-4-1)."""
