"""The kinds of thing that a student hands in, and how each is read and marked."""
