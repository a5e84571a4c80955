"""The distributions operations, each with its request, response and example."""
