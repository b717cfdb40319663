"""The interface of every service, and the services that the standards define."""
