"""From the trace of a program to its variables and their laws, or to the reasons why they have none."""
