"""Worked models."""
