"""A local program, steered through its standard input by harness.app.App."""
import os
import signal
import sys

import dbus
import dbus.service
from dbus.mainloop.glib import DBusGMainLoop
from gi.repository import GLib

NAME, HANDLER = "org.lwm2md.Agent1", "org.lwm2md.Handler1"


def plain(value):
    if isinstance(value, dict):
        return {plain(key): plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [plain(item) for item in value]
    if isinstance(value, dbus.Boolean):
        return bool(value)
    return next((kind(value) for kind in (str, bytes, int, float) if isinstance(value, kind)), None)


def tell(*words):
    print(repr(plain(words)), flush=True)


def asked(method, *arguments):
    tell(method, *arguments)
    if "freeze" in repr(arguments):
        os.kill(os.getpid(), signal.SIGSTOP)
    if "refuse" in repr(arguments):
        raise dbus.DBusException("the app says no", name=f"{NAME}.Error.Invalid")


class Handler(dbus.service.Object):
    @dbus.service.method(HANDLER, "sa{sv}a{sv}")
    def Write(self, instance, values, details):
        asked("Write", instance, values, details)

    @dbus.service.method(HANDLER, "ssa{sv}")
    def Execute(self, path, arguments, details):
        asked("Execute", path, arguments)

    @dbus.service.method(HANDLER, "sa{sv}a{sv}")
    def Create(self, instance, values, details):
        asked("Create", instance, values)

    @dbus.service.method(HANDLER, "sa{sv}")
    def Delete(self, instance, details):
        asked("Delete", instance)


def on_input(*_):
    line = sys.stdin.readline()
    if not line:
        loop.quit()
        return False
    *earlier, (method, *arguments) = eval(line)  # a repr(), which may name dbus's own types
    for name, *others in earlier:
        getattr(agent, name)(*others, ignore_reply=True)
    try:
        tell("reply", getattr(agent, method)(*arguments))
    except dbus.DBusException as error:
        tell("reply", f"{error.get_dbus_name().split('.')[-1]}: {error.get_dbus_message()}")
    return True


bus = dbus.SystemBus(mainloop=DBusGMainLoop())
agent = dbus.Interface(bus.get_object(NAME, "/org/lwm2md/Agent1"), NAME)
handler = Handler(bus, "/app")
bus.add_signal_receiver(lambda *arguments, member: tell(member, *arguments), None, None, NAME,
                        member_keyword="member", byte_arrays=True)
agent.List("/")  # by its reply, the methods' signatures are known
loop = GLib.MainLoop()
GLib.io_add_watch(sys.stdin, GLib.PRIORITY_DEFAULT, GLib.IO_IN | GLib.IO_HUP, on_input)
loop.run()
