"""`UValues` and a check in, a `Result` out."""
