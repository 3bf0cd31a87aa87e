"""The models that can be fitted: one interface, and a short declaration for each."""
