"""The JSON forms of the interface, shared by the API and the command line."""
