"""Running a program over all draws at once, and recording what depends on what."""
