"""Models of how firms compete, and of what a merger changes.

May import the contract and `numerics`, and the chapter `demand`.
"""
