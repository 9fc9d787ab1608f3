"""PDF reports for a patient's file. They need no display."""
