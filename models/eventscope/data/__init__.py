"""Event times, and reading them from files."""
