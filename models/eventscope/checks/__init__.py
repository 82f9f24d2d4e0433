"""Judging events and fits, through what any fit offers."""
