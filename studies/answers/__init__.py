"""What questions share: the three columns, the rules that decide, grids and findings."""
