"""What can be tried: spaces as users write them, and their candidates."""
