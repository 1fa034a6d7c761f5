"""`sweep`: vary any scenario keys over a grid, and validate every cell."""
