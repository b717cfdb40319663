"""Reads capture files, and rewrites their frames as Ethernet."""
