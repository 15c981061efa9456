"""Makes the tables of null distributions that ship with the package. It shares no code with the package."""
