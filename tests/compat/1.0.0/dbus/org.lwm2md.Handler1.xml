<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
  "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node>
  <!-- What an app implements to be asked about requests for its objects. A reply accepts the
       request, and an error refuses it. Values are keyed by full path. In the details, undo (b)
       marks a request that takes back an accepted one; more keys may come. -->
  <interface name="org.lwm2md.Handler1">
    <!-- The details also hold removed (as): the resources that lose their values. -->
    <method name="Write">
      <arg name="instance" type="s" direction="in"/>
      <arg name="values" type="a{sv}" direction="in"/>
      <arg name="details" type="a{sv}" direction="in"/>
    </method>

    <method name="Execute">
      <arg name="path" type="s" direction="in"/>
      <arg name="arguments" type="s" direction="in"/>
      <arg name="details" type="a{sv}" direction="in"/>
    </method>

    <method name="Create">
      <arg name="instance" type="s" direction="in"/>
      <arg name="values" type="a{sv}" direction="in"/>
      <arg name="details" type="a{sv}" direction="in"/>
    </method>

    <method name="Delete">
      <arg name="instance" type="s" direction="in"/>
      <arg name="details" type="a{sv}" direction="in"/>
    </method>
  </interface>
</node>
