"""Likelihoods and fitters that operating models and procedures share."""
