"""From a snapshot of individual data to a scenario's inputs, and their cluster bootstrap."""
