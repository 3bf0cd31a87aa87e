"""What a regulator asks: the margin, the separation distance, the move list and the frequency offset."""
