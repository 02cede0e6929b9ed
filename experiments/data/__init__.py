"""Users' files: their formats, the reader, and `simulate`, `fit` and `calibrate`.

May import `study`, `engine`, `results` and `report`.
"""
