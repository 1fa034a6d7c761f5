"""The one table that `fit` reads."""
