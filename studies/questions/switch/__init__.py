"""`switch`: what comes of choosing the outcome definition from an interim estimate of B."""
