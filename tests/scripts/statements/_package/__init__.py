print("running", __name__)
__all__ = ["first", "value"]
value = 1
unlisted = 2
