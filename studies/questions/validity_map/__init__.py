"""The validity map: where the paper's formulas hold, and where they would mislead."""
