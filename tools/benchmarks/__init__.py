"""One module for each benchmark. Each has TITLE, NOTES and measure(quick)."""
