<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
  "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node>
  <!-- The LwM2M objects of this machine, at /org/lwm2md/Agent1. -->
  <interface name="org.lwm2md.Agent1">
    <!--
      Read:
      @path: The root, an object, an instance, a resource or an item, such as "/3/0".
      @values: Each value at or below the path that the caller may read, keyed by its full path.

      String and Corelnk are s, Integer and Time x, Unsigned t, Float d, Boolean b, Opaque ay and
      Objlnk (qq). Errors are named org.lwm2md.Agent1.Error.*.
    -->
    <method name="Read">
      <arg name="path" type="s" direction="in"/>
      <arg name="values" type="a{sv}" direction="out"/>
    </method>
  </interface>
  <interface name="org.freedesktop.DBus.Introspectable">
    <method name="Introspect">
      <arg name="xml" type="s" direction="out"/>
    </method>
  </interface>
  <interface name="org.freedesktop.DBus.Peer">
    <method name="Ping"/>
    <method name="GetMachineId">
      <arg name="id" type="s" direction="out"/>
    </method>
  </interface>
</node>
