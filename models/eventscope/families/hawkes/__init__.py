"""The Hawkes process with an exponential kernel and a constant, spline or periodic background."""
