"""Each makes a `Fit` of y and a `Design`, and knows nothing of dependence."""
