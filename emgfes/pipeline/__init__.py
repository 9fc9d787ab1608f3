"""Causal signal processing. No I/O and no clock."""
