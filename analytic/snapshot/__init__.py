"""From a snapshot of individual data to the model's inputs, and their cluster bootstrap."""
