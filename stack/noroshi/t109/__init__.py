"""All that is particular to Japan's 760 MHz band (ARIB STD-T109) and its basic message."""
