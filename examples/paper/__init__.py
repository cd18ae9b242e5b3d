"""The experiments of Cambier and Darve, "Fast Low-Rank Kernel Matrix Factorization using
Skeletonized Interpolation". See docs/paper.md.

Each experiment is a module with `measure(quick)`, and `draw` and `describe` for what that returns.
"""
