"""Reading EMG while the stimulator is on. `docs/methods.md` explains the methods."""
