"""Amplifiers and stimulators."""
