"""The typed requests, answers and events of the API."""
