"""Trials of several arms: the loop over contrasts, for a planned trial and for a real one."""
