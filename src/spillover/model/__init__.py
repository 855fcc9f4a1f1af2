"""The market: a network of buyers, a plan for them, its limits and its revenue."""
