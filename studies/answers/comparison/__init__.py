"""The paper, the large-sample model and the simulation, side by side."""
