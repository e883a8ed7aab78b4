"""Several runs side by side: `fogkit compare`, and the sweeps that end in it."""
