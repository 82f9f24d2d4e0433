"""MR-PP: a Hawkes process of several types, thinned by a sigmoid of its own history."""
