"""The methods in which the affected arm's own EMG drives its stimulation."""
