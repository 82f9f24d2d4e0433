"""The homogeneous Poisson process: the baseline without memory."""
