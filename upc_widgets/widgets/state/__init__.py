"""What is true of an explorer, and how gestures change it."""
