"""Mixture transition distribution point processes (Zheng, Kottas and Sansó)."""
