"""Variants as questions for the quizzes that an LMS has of its own."""
