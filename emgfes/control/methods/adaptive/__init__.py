"""Mirror control that is both quick and steady. `docs/methods.md` explains it."""
