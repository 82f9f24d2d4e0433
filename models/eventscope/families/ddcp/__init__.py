"""Diffusion-driven Cox processes, fitted and simulated without discretisation error."""
