"""A good plan, by annealing and exact polishing."""
