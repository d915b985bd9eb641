#!/usr/bin/python3
"""Serves a thermometer as object 3303, for as long as this program runs."""
import sys
import time
from pathlib import Path

import dbus

NAME = "org.lwm2md.Agent1"


def main(sensor: Path) -> None:
    agent = dbus.Interface(dbus.SystemBus().get_object(NAME, "/org/lwm2md/Agent1"), NAME)
    agent.Provide(Path(__file__).with_name("3303.xml").read_text(), {})
    while True:
        agent.Push({"/3303/0/5700": int(sensor.read_text()) / 1000, "/3303/0/5701": "Cel"})
        time.sleep(1)


main(Path(sys.argv[1] if len(sys.argv) > 1 else "/sys/class/thermal/thermal_zone0/temp"))
