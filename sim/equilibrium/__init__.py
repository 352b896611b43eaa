"""A run: its state, a day as a function of that, the outer loop, and the carriers' best responses."""
