"""Trees: a shape with ids, its columns, and the public classes over them."""
