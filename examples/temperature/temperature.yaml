plugins:
  custom:
    objects:
      - definition: 3303.xml
        instances:
          0:
            5700: {file: /sys/class/thermal/thermal_zone0/temp, scale: 0.001, poll: 2}
            5701: {value: Cel}
