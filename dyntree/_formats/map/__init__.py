"""The formats that list regions in the plane, with their polygons."""
