"""Learning the market's numbers from past sales."""
