"""One list price, and coupons for the right people."""
