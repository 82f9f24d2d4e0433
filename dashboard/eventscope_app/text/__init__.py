"""Sentences and HTML, shared by the page, the report and the command line."""
