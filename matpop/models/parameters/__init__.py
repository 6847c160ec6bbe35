"""Models whose entries follow from named rates."""
