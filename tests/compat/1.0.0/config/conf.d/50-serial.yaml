plugins:
  device: {serial: "0042"}
