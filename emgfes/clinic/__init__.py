"""Every clinical decision: visits, currents, exercises and sessions. The app and the commands both use it."""
