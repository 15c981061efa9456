"""Draws and distributions in, `UValues` out."""
