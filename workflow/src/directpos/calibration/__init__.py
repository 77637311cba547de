"""One estimator per hardware fault, and the corrections that undo them."""
