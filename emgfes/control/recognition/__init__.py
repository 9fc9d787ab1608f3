"""Telling what the sound hand is doing, and when nothing that was calibrated explains its signal."""
