"""The real-time loop, its process and its wiring."""
