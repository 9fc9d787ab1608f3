"""The methods: each turns a signal into a movement and an effort, and knows nothing of channels."""
