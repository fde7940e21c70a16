"""One module for each system. Each has TITLE, NOTES and checks()."""
