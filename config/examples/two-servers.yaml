# The example client of the LwM2M specification: two servers with different rights.
servers:
  - uri: coap://server1.example.com
    id: 1
    lifetime: 86400
    default-pmin: 300
    default-pmax: 6000
    disable-timeout: 86400
    store-notifications: true

  - uri: coap://server2.example.com
    id: 2
    lifetime: 86400
    default-pmin: 60
    default-pmax: 6000
    disable-timeout: 86400
    store-notifications: false
    queue-mode: true

access:
  - {path: /3/0, owner: 1, acl: {1: RWE, 2: R}}  # Device
  - {path: /4/0, owner: 1, acl: {1: R, 2: R}}    # Connectivity Monitoring
