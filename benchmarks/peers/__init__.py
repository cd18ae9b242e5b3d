"""The parts of compare.py: the problems, one runner per library, and the report."""
