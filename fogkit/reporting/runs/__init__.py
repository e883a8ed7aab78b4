"""Running notebooks, and storing and checking what they leave."""
