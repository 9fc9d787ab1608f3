"""Sessions in open formats: CSV, BDF+ and EMG-BIDS."""
