"""Planar embeddings, and the maps, meshes and networks that they hold."""
