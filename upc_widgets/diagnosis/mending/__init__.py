"""Turning findings into a new Bambi model."""
