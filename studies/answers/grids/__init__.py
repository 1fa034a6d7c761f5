"""Many scenarios at once, each compared with its formulas."""
