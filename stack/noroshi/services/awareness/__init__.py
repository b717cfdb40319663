"""The cooperative awareness (CA) basic service of EN 302 637-2, which sends CAMs."""
