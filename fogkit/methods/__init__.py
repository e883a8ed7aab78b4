"""One module per paper, and fogkit's own detector."""
