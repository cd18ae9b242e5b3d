"""What other programs take in place of their dense matrices. Each module needs its program."""
