"""The allocation of a real trial's clusters."""
