# Every key of the first release. The test makes the files that it names. No host here is contacted.
endpoint: gw-0001
servers:
  - uri: coap://one.example.net
    id: 7
    version: "1.1"
    object-versions: {3: "1.0"}
    lifetime: 3600
    default-pmin: 5
    default-pmax: 600
    disable-timeout: 120
    store-notifications: false
    mute-send: true
    keepalive: 300
    follow-links: true
  - uri: coaps://two.example.net:5684/path
    version: "1.0"
    queue-mode: true
    queue-delay: 60
    local-port: 56830
    psk: {identity: gw-0001, key-file: psk.hex}
    registration:
      priority: 1
      initial-delay: 2
      failure-block: false
      bootstrap-on-failure: true
      retry-count: 3
      retry-timer: 30
      sequence-delay: 3600
      sequence-count: 2
  - uri: coaps://three.example.net
    version: "1.2"
    server-name: dm.example.net
    rpk: {key-file: key, server-key-file: public}
  - uri: coaps://four.example.net
    sni: dm.example.net
    x509: {cert-file: certificate, key-file: key, ca-file: certificate, usage: 0}
  - uri: coaps://[2001:db8::1]
    x509: {cert-file: certificate, key-file: key, server-cert-file: certificate}
bootstrap:
  uri: coaps://bs.example.net
  version: "1.1"
  local-port: 56831
  psk: {identity-hex: 00ff, key-file: psk.hex}
  hold-off: 10
  server-initiated: true
  after-failures: 3
  accounts:
    version: "1.0"
    object-versions: {4: "1.0"}
    queue-mode: true
    queue-delay: 5
    keepalive: 60
    follow-links: true
access:
  - {path: /3/0, owner: 7, acl: {7: RWE, 1: none, default: R}}
store: {max-bytes: 1048576, flush-interval: 10}
network: {ack-timeout: 2.5, max-retransmit: 3, retry-min: 1, retry-max: 300, max-body: 65536}
quarantine: {crashes: 5, forget-after: 60}
plugins:
  connectivity: {signal-interval: 60}
  device:
    manufacturer: Acme
    model: GW-1
    serial: "0001"
    type: Router
    hardware-version: B
    firmware-version: "1.0"
    software-version: "2.0"
    storage: /
    low-battery: 20
  cellular: {rollback-timeout: 600}
  firmware:
    backend: command
    install: [/bin/true]
    verify: [/bin/true]
    confirm: [/bin/true]
    reboot: false
    needs-reboot: false
    mark-good: false
    ca-file: certificate
    directory: images
    retries: 3
    retry-delay: 1.5
    stall-timeout: 60
    timeout: 600
  location:
    interval: 60
    fixed: {latitude: 48.5, longitude: 11.5, altitude: 545, radius: 10}
  statistics: {interfaces: [wwan0, "ppp*"], interval: 60}
  custom:
    objects:
      - definition: 3303.xml
        stored: true
        max-instances: 4
        every-instance:
          5701: {value: Cel}
        instances:
          0:
            5700: {value: 20}
      - id: 30000
        name: Fan
        version: "1.1"
        multiple: false
        resources:
          0: {name: Speed, type: integer, operations: RW, range: 0..255, units: rpm}
          1: {name: Label, type: string, operations: RW, mandatory: true}
          2: {name: Self test, operations: E}
          3: {name: Names, type: string, multiple: true, private: true}
          4: {name: Level, type: integer, operations: RW}
        instances:
          0:
            0: {file: speed, poll: 10, private: true}
            1: {stored: true, default: rear}
            2: {run: [/bin/true], background: true, timeout: 60}
            3: {dbus: {service: org.example.Fan, path: /, interface: org.example.Fan, property: Names}}
            4: {read: [/bin/echo, "10"], write: [/bin/cat], scale: 2, offset: 2, max-output: 100}
