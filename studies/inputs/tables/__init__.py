"""A user's table, whatever its format, and the values in its columns."""
