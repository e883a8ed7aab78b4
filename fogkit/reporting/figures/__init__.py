"""What every figure goes through: its style, its fit to that style's width, and its files."""
