"""Warnings about a scene whose numbers are right but may mislead."""
