import gc
import socket
import ssl
import tempfile
import threading

CERTIFICATE = "_localhost.pem"


def contexts():
    server, client = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    for context in server, client:
        context.load_cert_chain(CERTIFICATE)
        context.load_verify_locations(CERTIFICATE)
    return server, client


def shake_hands(server, client, name="localhost", session=None):
    up, down = ssl.MemoryBIO(), ssl.MemoryBIO()
    near = client.wrap_bio(down, up, server_hostname=name, session=session)
    far = server.wrap_bio(up, down, server_side=True)
    for end in (near, far) * 3:
        try:
            end.do_handshake()
        except ssl.SSLWantReadError:
            pass
    return near, far


def show(label, work):
    try:
        print(label, "->", work())
    except Exception as error:
        print(label, "->", type(error).__name__)


def relay(sender, receiver):
    sender.write(b"x")
    return receiver.read(1)


server, client = contexts()
show("one write sends all", lambda: shake_hands(server, client)[0].write(bytes(100_000)))
show("no name to check", lambda: shake_hands(server, client, None))
print(client.cert_store_stats(), [each["subject"] for each in client.get_ca_certs()])

with open(CERTIFICATE) as file:
    text = file.read()
good = text[text.index("-----BEGIN CERT") : text.index("-----END CERT")] + "-----END CERTIFICATE-----\n"
damaged = "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n"
show("a whole bundle", lambda: client.load_verify_locations(cadata=good + good))
show("a damaged bundle", lambda: client.load_verify_locations(cadata=good + damaged + good))
show("a missing file", lambda: client.load_cert_chain("_no_such.pem"))

left, right = socket.socketpair()
received = []


def count_bytes():
    with server.wrap_socket(right, server_side=True) as peer, peer.makefile("rb") as stream:
        received.append(len(stream.read(100_000)))


thread = threading.Thread(target=count_bytes)
thread.start()
with client.wrap_socket(left, server_hostname="localhost") as secure:
    print("one send sends all:", secure.send(bytes(100_000)), thread.join(), received)

server, client = contexts()
server.verify_mode, server.post_handshake_auth, client.post_handshake_auth = ssl.CERT_REQUIRED, True, True
near, far = shake_hands(server, client)
print("before asking:", far.getpeercert(), far.verify_client_post_handshake())
print("after asking:", relay(far, near), relay(near, far), far.getpeercert()["subject"])

server, client = contexts()
client.maximum_version = ssl.TLSVersion.TLSv1_2
near, far = shake_hands(server, client)
print("binding:", len(near.get_channel_binding()), near.get_channel_binding() == far.get_channel_binding())
again, _ = shake_hands(server, client, session=near.session)
print("resumed:", near.session_reused, again.session_reused, server.session_stats()["hits"])

other, _ = contexts()
server.sni_callback = lambda end, name, context: print("asked for", name, setattr(end, "context", other))
print(shake_hands(server, client)[1].context is other)
server.sni_callback = lambda end, name, context: ssl.ALERT_DESCRIPTION_ACCESS_DENIED
show("refused by name", lambda: shake_hands(server, client))

server, client = contexts()
with tempfile.NamedTemporaryFile("r") as log:
    client.keylog_filename = log.name
    shake_hands(server, client)
    client.keylog_filename = None
    print(sorted(line.split()[0] for line in log))

server, client = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
client.check_hostname, client.verify_mode = False, ssl.CERT_NONE
for context in server, client:
    context.maximum_version = ssl.TLSVersion.TLSv1_2
    context.set_ciphers("PSK")
server.set_psk_server_callback(lambda identity: print("identity", identity) or b"shared", "a hint")
client.set_psk_client_callback(lambda hint: print("hint", hint) or ("me", b"shared"))
print(relay(*shake_hands(server, client)))

# A session outlives a connection that was dropped with no closing alert.
server, client = contexts()
client.maximum_version = ssl.TLSVersion.TLSv1_2
session = shake_hands(server, client)[0].session
gc.collect()
print("resumed after a drop:", shake_hands(server, client, session=session)[0].session_reused)
