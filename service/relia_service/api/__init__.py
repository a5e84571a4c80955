"""The HTTP API. It holds no rule of its own: each route calls one application function."""
