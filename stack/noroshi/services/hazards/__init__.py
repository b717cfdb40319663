"""The decentralized environmental notification (DEN) basic service of EN 302 637-3: warnings."""
