"""The fit's engine: a likelihood, its minimisation, and the ranking of candidates. All of it traces."""
