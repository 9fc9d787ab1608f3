"""The fault campaign. The real engine runs on a simulated clock against the byte-level emulators.

Each seed draws a stimulator, a method, a prescription, what the hand and the operator do, and up to two faults.
`evidence.checker` judges the pulses that were delivered. `python -m evidence.campaign --help` says how to run it.
"""
