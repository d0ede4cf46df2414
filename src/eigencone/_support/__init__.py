"""What every layer needs and no user does: checks of input, arrays, kernels, the budget and messages."""
