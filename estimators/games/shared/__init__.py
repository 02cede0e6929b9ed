"""What the methods of `games` share, and what serves the chapter as a whole.

May import what its chapter may.
"""
