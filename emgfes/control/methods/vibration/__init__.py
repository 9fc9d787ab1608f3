"""Assistance while the muscle shakes, after Marzetti et al."""
