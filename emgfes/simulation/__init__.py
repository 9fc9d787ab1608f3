"""A virtual patient and byte-level emulators of the devices."""
