"""`looks`: interim looks with alpha spending and futility stopping."""
