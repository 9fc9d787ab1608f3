"""EMG-controlled electrical stimulation for hand rehabilitation after stroke."""
