"""Reading EMG while the stimulator is on. `docs/artefact.md` explains the methods."""
