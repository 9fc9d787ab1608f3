"""Controllers, their calibration and the safety gate. No I/O and no clock."""
