"""What every model family shares: `Model`, `Fit`, priors, the chain runner and numerics."""
