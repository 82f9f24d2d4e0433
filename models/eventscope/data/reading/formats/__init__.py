"""Containers other than plain text. Each imports its library only when a file of its kind is opened."""
