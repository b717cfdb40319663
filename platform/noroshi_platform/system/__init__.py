"""What all parts of the platform need from Linux and the event loop."""
