"""What the daemon writes to disk: the state directory and recordings."""
