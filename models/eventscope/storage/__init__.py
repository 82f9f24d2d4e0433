"""Files on disk: the format of a saved fit, and writing without risk to the old file."""
