"""The vehicle's CAN bus."""
