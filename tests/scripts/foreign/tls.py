import socket
import ssl
import threading

CERTIFICATE = "_localhost.pem"
server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
server.load_cert_chain(CERTIFICATE)
server.set_alpn_protocols(["h2", "http/1.1"])
trusting, wary = ssl.create_default_context(cafile=CERTIFICATE), ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
trusting.set_alpn_protocols(["http/1.1"])


def shake_hands(context, hostname):
    up, down = ssl.MemoryBIO(), ssl.MemoryBIO()
    ends = context.wrap_bio(down, up, server_hostname=hostname), server.wrap_bio(up, down, server_side=True)
    for end in ends * 3:
        try:
            end.do_handshake()
        except ssl.SSLWantReadError:
            pass
    return ends


for context, hostname in (trusting, "other.test"), (trusting, "127.0.0.2"), (wary, "localhost"):
    try:
        shake_hands(context, hostname)
    except ssl.SSLCertVerificationError as error:
        print(error.reason, error.verify_code, error.verify_message)

near, far = shake_hands(trusting, "127.0.0.1")
near.write(b"secret")
print(far.read(100), near.version(), near.selected_alpn_protocol(), near.getpeercert(), far.getpeercert())
print(near.get_unverified_chain() == near.get_verified_chain() == [near.getpeercert(True)], far.get_verified_chain())


def shout(plain):
    with server.wrap_socket(plain, server_side=True) as secure, secure.makefile("rb") as lines:
        secure.sendall(lines.readline().upper())
        secure.unwrap().close()


left, right = socket.socketpair()
thread = threading.Thread(target=shout, args=[right])
thread.start()
with trusting.wrap_socket(left, server_hostname="localhost") as secure:
    secure.settimeout(0.01)
    try:
        secure.recv(1)
    except TimeoutError as error:
        print(error)
    secure.settimeout(None)
    secure.sendall(b"a" * 500_000 + b"\n")
    print(b"".join(iter(lambda: secure.recv(100_000), b"")) == b"A" * 500_000 + b"\n")
    secure.unwrap().close()
thread.join()
