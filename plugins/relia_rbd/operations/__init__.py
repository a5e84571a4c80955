"""The rbd operations, each with its request, response and example."""
