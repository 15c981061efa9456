"""Stan's grammar, functions, distributions and types."""
