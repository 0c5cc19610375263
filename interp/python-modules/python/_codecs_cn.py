"""Where the library looks for the codecs of mainland China."""

from _multibytecodec import getcodec as getcodec
