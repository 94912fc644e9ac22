"""A user's own Python files: loading them, sending them to workers, and naming their faults."""
