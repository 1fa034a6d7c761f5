"""Draws of the inputs through both models, their bounds, and shares of the variance."""
