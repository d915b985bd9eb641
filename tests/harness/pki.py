"""Keys and certificates, made afresh for each test."""
import datetime
import ipaddress

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import (Encoding, NoEncryption, PrivateFormat,
                                                          PublicFormat)

PEM, DER = Encoding.PEM, Encoding.DER


def _alternative_name(name):
    try:
        return x509.IPAddress(ipaddress.ip_address(name))
    except ValueError:
        return x509.DNSName(name)


class Party:
    """A key and its certificate, signed by `issuer` or by itself, valid between two `days`."""

    def __init__(self, name, issuer=None, *, ca=False, days=(-1, 30), key=None, purpose=None):
        self.key = key or ec.generate_private_key(ec.SECP256R1())
        self.subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
        self.issuer = issuer
        now = datetime.datetime.now(datetime.timezone.utc)
        builder = x509.CertificateBuilder(
            (issuer or self).subject, self.subject, self.key.public_key(),
            x509.random_serial_number(), *(now.replace(tzinfo=None) + datetime.timedelta(count)
                                           for count in days))
        builder = builder.add_extension(x509.BasicConstraints(ca, None), True)
        if not ca:
            names = x509.SubjectAlternativeName([_alternative_name(name)])
            builder = builder.add_extension(names, False)
        if purpose:
            builder = builder.add_extension(x509.ExtendedKeyUsage([purpose]), False)
        self._certificate = builder.sign((issuer or self).key, hashes.SHA256())

    def certificate(self, encoding=PEM):
        return self._certificate.public_bytes(encoding)

    def chain(self, encoding=PEM):
        """The certificate and its issuers, without the root."""
        above = self.issuer.chain(encoding) if self.issuer and self.issuer.issuer else b""
        return self.certificate(encoding) + above

    def private(self, encoding=PEM, format=PrivateFormat.PKCS8, encryption=NoEncryption()):
        return self.key.private_bytes(encoding, format, encryption)

    def private_without_point(self):
        """A P-256 key as Java writes it."""
        header = "3041020100301306072a8648ce3d020106082a8648ce3d030107042730250201010420"
        return bytes.fromhex(header) + self.key.private_numbers().private_value.to_bytes(32, "big")

    def public(self, encoding=PEM):
        return self.key.public_key().public_bytes(encoding, PublicFormat.SubjectPublicKeyInfo)

    @property
    def x509(self):
        """What DtlsLink takes under this name."""
        return self.chain(), self.private()

    @property
    def rpk(self):
        return self.public(), self.private()


def key_section(directory, **keys):
    """The keys of `rpk:` or `x509:`. Bytes are written to a file, whose name takes their place."""
    section = {}
    for name, value in keys.items():
        if isinstance(value, bytes):
            (directory / name).write_bytes(value)
            value = str(directory / name)
        section[name.replace("_", "-")] = value
    return section


def rpk_account(directory, device, server, **keys):
    keys = {"key_file": device.private(), "server_key_file": server.public(), **keys}
    return {"rpk": key_section(directory, **keys)}


def x509_account(directory, device, **keys):
    keys = {"cert_file": device.chain(), "key_file": device.private(), **keys}
    return {"x509": key_section(directory, **keys)}
