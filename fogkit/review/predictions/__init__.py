"""Predictions from another program: checked, scored in several ways, and set beside the papers'. Chapter 10."""
