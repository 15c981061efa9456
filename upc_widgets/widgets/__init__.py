"""The explorer: its state, what it sends to the browser, and code export."""
