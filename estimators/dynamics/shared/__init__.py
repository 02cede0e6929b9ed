"""What the methods of `dynamics` share, and what serves the chapter as a whole.

May import what its chapter may.
"""
