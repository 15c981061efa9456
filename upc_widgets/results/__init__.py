"""Running checks: results, reports, references, budgets and chunks."""
