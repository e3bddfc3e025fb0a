"""The structures of dyntree.succinct, one family to a file."""
