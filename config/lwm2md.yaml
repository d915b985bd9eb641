# The configuration of lwm2md. Files in conf.d/*.yaml are laid over this one, in the order of their
# names. Check the result with `lwm2md --check`. The values shown are defaults unless marked as
# examples; configuration.md in the manual describes each key.

# The name that this machine registers under. Without it, the name is derived from the machine id.
#endpoint: gw-0001                # example

# The agent contacts no server until one is listed here.
#servers:
#  - uri: coap://dm.example.net   # example
#    id: 1                        # Short Server ID
#    version: "1.1"               # the highest LwM2M version to offer
#    lifetime: 86400              # seconds that a registration lasts
#    store-notifications: true    # keep them while the server is away
#    queue-mode: false
#    queue-delay: 0               # seconds before a due notification wakes the link
#    keepalive: 0                 # seconds of silence before a ping that holds a NAT open
#    follow-links: false          # a JSON read also returns linked instances
#  - uri: coaps://dm.example.net  # examples; coaps takes one of psk, rpk and x509 (security.md)
#    psk: {identity: gw-0001, key-file: /etc/lwm2md/psk.hex}
#    #rpk: {key-file: device.key, server-key-file: server.pub}
#    #x509: {cert-file: device.crt, key-file: device.key, ca-file: ca.crt}
#    #server-name: dm.example.net # to ask for and to check, if not the URI's host

# With several servers, each has only the rights given here: Read, Write, Execute, Delete, Create.
#access:
#  - {path: /3/0, owner: 1, acl: {default: R}}  # example

# Notifications that wait for a server.
#store:
#  max-bytes: 16777216            # on disk; the oldest go first
#  flush-interval: 30             # seconds in memory, which a power cut can lose

# Or get the servers from a bootstrap server, which is also the way back when they stop working.
#bootstrap:
#  uri: coaps://bs.example.net    # example, like the credentials
#  psk: {identity: gw-0001, key-file: /etc/lwm2md/bs.hex}

#network:
#  ack-timeout: 2                 # seconds before a message is first sent again
#  max-retransmit: 4
#  retry-min: 2                   # seconds between attempts to register, at first
#  retry-max: 600                 # and at most
#  max-body: 1048576              # bytes in a request

# Every installed plugin runs, unless it is turned off with `NAME: false`.
#plugins:
#  device:                        # examples; the default is what the hardware reports
#    manufacturer: Acme
#    model: GW-1
#    serial: "0001"
