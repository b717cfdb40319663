"""The typed requests, answers and events of the API.

Each answer is one Struct. The server builds it with its `of` method and msgspec writes it; the client reads
into it; and the OpenAPI description is made from it.

The client must load none of the station's code. So a module that the client imports names the core's types
only for the type checker, and its builders reach the core's code through a `LazyModule`.
"""
