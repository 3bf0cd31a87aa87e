"""What a fit gives back: its errors, its warnings and verdict, and the result types."""
