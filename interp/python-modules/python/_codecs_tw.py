"""Where the library looks for the codecs of Taiwan."""

from _multibytecodec import getcodec as getcodec
