"""From fits to a Dataset: its assembly, store, summaries and comparisons.

May import `study` and `engine`.
"""
