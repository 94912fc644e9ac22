"""Reads an assessment from the Report.sso of Stock Synthesis 3.24 or 3.30."""
