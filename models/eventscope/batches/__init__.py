"""One model fitted to many windows of the same events."""
