"""What the sums mean: statistics, maps and warnings, as plain data."""
