"""The bodies and query parameters of requests, as Structs with bounds and descriptions on their fields.

The server parses into them, and the OpenAPI description and the manual's tables are made from them.
Their bounds are the core's, so the client, which must start quickly, does not import them.
"""
