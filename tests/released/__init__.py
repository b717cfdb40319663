"""Tests that today's code still offers what each release did. `record.py` says how to add a release."""
