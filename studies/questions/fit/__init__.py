"""`fit`: analyse one data set by every method that suits it."""
