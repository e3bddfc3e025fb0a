"""A diff as a table: in Arrow, or in a patch file, which also has the context that it needs."""
