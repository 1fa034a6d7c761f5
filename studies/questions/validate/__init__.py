"""`validate`: simulate the trial, check the simulator, and set the formulas beside it."""
