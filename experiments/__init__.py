"""The laboratory, which runs any study and knows no economics. `api` is its front door.

May import the contracts and shared folders of `dgp` and `estimators`, and no chapter.
"""
