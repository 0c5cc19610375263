"""Where the library looks for the codecs of Hong Kong."""

from _multibytecodec import getcodec as getcodec
