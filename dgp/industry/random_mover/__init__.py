"""The model of Igami and Uetake's (2020) random-mover game.

May import what its chapter may, and no other model.
"""
