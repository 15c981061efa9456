"""The explorer's checks as code."""
