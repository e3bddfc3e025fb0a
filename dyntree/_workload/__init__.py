"""Scripts of edits and queries: reading, generating and replaying them."""
