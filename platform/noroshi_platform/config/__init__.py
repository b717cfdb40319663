"""The daemon's settings, and the file and flags that give them."""
