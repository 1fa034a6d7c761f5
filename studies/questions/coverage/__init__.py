"""How often each kind of interval, built from a snapshot, holds the truth."""
