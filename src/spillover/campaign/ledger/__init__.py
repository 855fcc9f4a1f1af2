"""A campaign that remembers: one SQLite file with the network, the plan, and every offer and answer."""
