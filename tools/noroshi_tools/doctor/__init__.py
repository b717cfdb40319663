"""`noroshi doctor`: what would keep a station off the air, and how to fix it."""
