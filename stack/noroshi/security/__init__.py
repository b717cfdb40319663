"""Signed messages after TS 103 097 and IEEE 1609.2: certificates, signing and checking."""
