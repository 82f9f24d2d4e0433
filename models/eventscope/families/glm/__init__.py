"""The point-process GLM: a log rate that is linear in covariates and in filters of earlier events."""
