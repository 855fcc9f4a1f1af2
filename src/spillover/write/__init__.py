"""Files out: whole or not at all, and with names kept as text."""
