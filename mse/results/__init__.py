"""The dataset of a run: its variables, and how it is filled, written and opened."""
