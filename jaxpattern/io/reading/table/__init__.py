"""CSV, TSV, text and xlsx tables."""
