"""Every word and picture for people: summaries, notes, the page and plots. It is handed what it shows."""
