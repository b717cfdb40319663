"""`noroshi t109-emulator`: pseudo-terminals that behave as 760 MHz adapters on one channel."""
