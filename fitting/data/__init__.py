"""From what the caller passes to clean rows of points, with their measured beam."""
