"""Machine code: the compiled rates of a model, and the kernels that step them through time."""
