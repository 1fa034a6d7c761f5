"""The rules in the form that some questions still use, with outcomes and methods by name."""
