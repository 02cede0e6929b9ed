"""Economic models and the simulators built on them, one folder a chapter.

May import nothing else of iolab.
"""
