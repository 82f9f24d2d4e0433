"""What a point process is, and all that follows from that."""
