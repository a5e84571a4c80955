"""The service: API, jobs, storage, courses and the command line."""
