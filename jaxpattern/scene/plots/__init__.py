"""The figures of a study, of its answers and of a map of sites."""
