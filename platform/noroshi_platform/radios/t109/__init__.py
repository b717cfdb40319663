"""760 MHz radios: an adapter on a serial line, and bridges to vendors' units."""
