from .. import unlisted as public

_private = 3
