"""A running trial's own tables, and the map file that describes them."""
