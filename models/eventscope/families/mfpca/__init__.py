"""Multi-level functional principal components of log-Gaussian Cox processes."""
