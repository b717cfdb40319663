"""UPER by pycrate's definitions. Only this package touches pycrate, whose type objects hold state."""
