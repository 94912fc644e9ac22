"""Fitting a model to a fishery: the best fit, draws around it, and checks on both."""
