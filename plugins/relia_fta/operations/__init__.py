"""The fta operations, each with its request, response and example."""
