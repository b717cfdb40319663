"""What a station reads besides its radios: positions, the CAN bus and road maps."""
