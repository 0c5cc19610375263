"""Where the library looks for the codecs of Japan."""

from _multibytecodec import getcodec as getcodec
