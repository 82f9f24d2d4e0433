"""Renewal processes: independent gaps of one law."""
