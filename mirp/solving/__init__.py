"""`solve`, the methods by name, `auto`, and why an instance has no plan."""
