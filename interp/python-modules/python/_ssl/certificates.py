"""Certificates as Python data."""

import os

from _hotloop_bindings import Word, c_string, read, read_word

from .constants import ENCODING_DER, ENCODING_PEM, ENCODING_PEM_AUX
from .openssl import Owned, SSLError, check, items_of, lib, object_name, written_by

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# OpenSSL's numbers for extensions, for the ways of access that one lists, and for the kinds of GENERAL_NAME.
ALTERNATIVE_NAMES, DISTRIBUTION_POINTS, INFO_ACCESS = 85, 103, 177
ACCESS_METHODS = {"OCSP": 178, "caIssuers": 179}
EMAIL, DNS, DIRECTORY, URI, ADDRESS, REGISTERED = 1, 2, 4, 6, 7, 8
TEXT_KINDS = {EMAIL: "email", DNS: "DNS", URI: "URI"}
RFC_2253 = 0x1110317

type Name = tuple[tuple[tuple[str, str], ...], ...]


def content_of(string: int) -> bytes:
    return read(lib.ASN1_STRING_get0_data(string), lib.ASN1_STRING_length(string))


def decode_name(name: int) -> Name:
    groups: dict[int, list[tuple[str, str]]] = {}
    for index in range(lib.X509_NAME_entry_count(name)):
        entry, text = lib.X509_NAME_get_entry(name, index), Word()
        size = check(lib.ASN1_STRING_to_UTF8(text, lib.X509_NAME_ENTRY_get_data(entry)) + 1) - 1
        pair = object_name(lib.X509_NAME_ENTRY_get_object(entry)), read(text.value, size).decode()
        lib.CRYPTO_free(text.value, None, 0)
        groups.setdefault(lib.X509_NAME_ENTRY_set(entry), []).append(pair)
    return tuple(map(tuple, groups.values()))


def decode_address(address: bytes) -> str:
    if len(address) == 4:
        return ".".join(map(str, address))
    if len(address) == 16:
        return ":".join(f"{int.from_bytes(address[at : at + 2]):X}" for at in range(0, 16, 2))
    return "<invalid>"


def decode_general_name(name: int) -> tuple[str, object]:
    value, kind = lib.GENERAL_NAME_get0_value(name, room := Word()), room.as_int
    if kind in TEXT_KINDS:
        return TEXT_KINDS[kind], content_of(value).decode()
    if kind == DIRECTORY:
        return "DirName", decode_name(value)
    if kind == ADDRESS:
        return "IP Address", decode_address(content_of(value))
    if kind == REGISTERED:
        return "Registered ID", object_name(value)
    label, _, text = written_by(lib.GENERAL_NAME_print, name).decode().partition(":")
    return label, text


def extension(certificate: int, number: int) -> int:
    found: int = lib.X509_get_ext_d2i(certificate, number, None, None)
    return found


def uris_among(names: list[int]) -> tuple[object, ...]:
    return tuple(value for kind, value in map(decode_general_name, names) if kind == "URI")


def decode_extensions(certificate: int) -> dict[str, object]:
    fields: dict[str, object] = {}
    if found := extension(certificate, ALTERNATIVE_NAMES):
        with Owned(found, lib.GENERAL_NAMES_free):
            fields["subjectAltName"] = tuple(map(decode_general_name, items_of(found)))
    if found := extension(certificate, INFO_ACCESS):
        with Owned(found, lib.AUTHORITY_INFO_ACCESS_free):
            # An ACCESS_DESCRIPTION points to its method, then to its location.
            ways = [(lib.OBJ_obj2nid(read_word(each)), read_word(each + 8)) for each in items_of(found)]
            for label, wanted in ACCESS_METHODS.items():
                if uris := uris_among([location for method, location in ways if method == wanted]):
                    fields[label] = uris
    if found := extension(certificate, DISTRIBUTION_POINTS):
        with Owned(found, lib.CRL_DIST_POINTS_free):
            # A DIST_POINT starts with a pointer to its name. That is a kind, zero for a list, and then the list.
            names = [name for name in map(read_word, items_of(found)) if name and not any(read(name, 4))]
            if uris := uris_among([each for name in names for each in items_of(read_word(name + 8))]):
                fields["crlDistributionPoints"] = uris
    return fields


def decode_certificate(certificate: int) -> dict[str, object]:
    return {
        "subject": decode_name(lib.X509_get_subject_name(certificate)),
        "issuer": decode_name(lib.X509_get_issuer_name(certificate)),
        "version": lib.X509_get_version(certificate) + 1,
        "serialNumber": written_by(lib.i2a_ASN1_INTEGER, lib.X509_get_serialNumber(certificate)).decode(),
        "notBefore": written_by(lib.ASN1_TIME_print, lib.X509_get0_notBefore(certificate)).decode(),
        "notAfter": written_by(lib.ASN1_TIME_print, lib.X509_get0_notAfter(certificate)).decode(),
        **decode_extensions(certificate),
    }


def encode_certificate(certificate: int) -> bytes:
    return written_by(lib.i2d_X509_bio, certificate)


def decode_file(path: Any, /) -> dict[str, object]:
    """The fields of the first certificate in a PEM file."""
    if not (file := lib.BIO_new_file(c_string(os.fsencode(path)), b"rb")):
        lib.ERR_clear_error()
        raise SSLError("Can't open file")
    with Owned(file, lib.BIO_free):
        found = lib.PEM_read_bio_X509(file, None, None, b"")
    if not found:
        lib.ERR_clear_error()
        raise SSLError("Error decoding PEM-encoded file")
    with Owned(found, lib.X509_free):
        return decode_certificate(found)


class Certificate:
    """One certificate of a chain."""

    __module__ = "_ssl"
    __slots__ = ("_certificate",)
    _certificate: Owned

    def __new__(cls, *arguments: object) -> Certificate:
        raise TypeError("cannot create '_ssl.Certificate' instances")

    @staticmethod
    def _sharing(certificate: int) -> Certificate:
        self = object.__new__(Certificate)
        lib.X509_up_ref(certificate)
        self._certificate = Owned(certificate, lib.X509_free)
        return self

    def public_bytes(self, format: int = ENCODING_PEM) -> bytes | str:
        with self._certificate.kept() as certificate:
            if format == ENCODING_DER:
                return encode_certificate(certificate)
            if format not in (ENCODING_PEM, ENCODING_PEM_AUX):
                raise ValueError("Unsupported format")
            write = lib.PEM_write_bio_X509 if format == ENCODING_PEM else lib.PEM_write_bio_X509_AUX
            return written_by(write, certificate).decode()

    def get_info(self) -> dict[str, object]:
        with self._certificate.kept() as certificate:
            return decode_certificate(certificate)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Certificate):
            return NotImplemented
        return self.public_bytes(ENCODING_DER) == other.public_bytes(ENCODING_DER)

    def __hash__(self) -> int:
        return hash(self.public_bytes(ENCODING_DER))

    def __repr__(self) -> str:
        with self._certificate.kept() as certificate:
            subject = lib.X509_get_subject_name(certificate)
            text = written_by(lambda memory, name: lib.X509_NAME_print_ex(memory, name, 0, RFC_2253), subject)
        return f"<_ssl.Certificate {text.decode()!r}>"
