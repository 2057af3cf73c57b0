"""Random group elements, and the points that they act on."""
