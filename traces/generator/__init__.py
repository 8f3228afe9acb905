"""Writes the sample captures and their expected verdicts."""
