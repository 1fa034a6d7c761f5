"""The rules that decide, each written once."""
