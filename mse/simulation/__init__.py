"""The two plug-in contracts, the closed loop, and its results."""
