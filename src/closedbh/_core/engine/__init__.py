"""Families: formed, sorted, adjusted and decided here for every caller."""
