"""Running a plan: with drawn values many times over, or with real responses one step at a time."""
