"""The programs that we are measured against, each run as a process of its own."""
