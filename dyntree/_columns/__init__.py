"""Values by id: their types, their chunked stores, their indexes, and a tree's set of them."""
