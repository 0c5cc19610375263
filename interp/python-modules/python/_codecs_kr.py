"""Where the library looks for the codecs of Korea."""

from _multibytecodec import getcodec as getcodec
