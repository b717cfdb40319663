"""The access layer: what may go on each radio's channel, in which order, and when."""
