"""Where the library looks for the codecs of ISO 2022."""

from _multibytecodec import getcodec as getcodec
