"""From what a user types to checked settings objects."""
