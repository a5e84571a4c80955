"""A strict LMS on loopback, which behaves as Moodle or as Canvas. It signs and verifies with PyJWT, not joserfc."""
