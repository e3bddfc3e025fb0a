"""Trees and embeddings as people look at them: outlines, pictures and tables for notebooks."""
