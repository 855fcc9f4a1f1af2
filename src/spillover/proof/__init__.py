"""A limit on every plan: a solver that proposes a certificate, and a checker that trusts none of it."""
