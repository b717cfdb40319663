"""Facilities messages: from a BTP payload to typed values in SI units."""
