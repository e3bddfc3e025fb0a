"""Transactions, the edit log and checkpoints. docs/file-format.md gives every byte."""
