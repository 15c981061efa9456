"""From symptoms to a cause: the kinds of fault, and the search among them."""
