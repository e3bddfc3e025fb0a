"""Compares trees, and merges the changes of one into another."""
