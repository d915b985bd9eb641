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

    <!-- The objects, instances and resources at and below the path, in order. -->
    <method name="List">
      <arg name="path" type="s" direction="in"/>
      <arg name="paths" type="as" direction="out"/>
    </method>

    <!-- The definition of the object that the path is in, or of each for the root: id, name,
         version, multiple, owner and resources. Each resource has id, name, type, operations,
         multiple, mandatory, private, and maybe units and range. -->
    <method name="Describe">
      <arg name="path" type="s" direction="in"/>
      <arg name="objects" type="aa{sv}" direction="out"/>
    </method>

    <!-- Writes all the values, keyed by path, or none. -->
    <method name="Write">
      <arg name="values" type="a{sv}" direction="in"/>
    </method>

    <!-- Executes a resource. The arguments are empty, or a list such as 0='x',1. -->
    <method name="Execute">
      <arg name="path" type="s" direction="in"/>
      <arg name="arguments" type="s" direction="in"/>
    </method>

    <!-- Creates the instance at the path, or the lowest free one of an object. The values are keyed
         by resource id. -->
    <method name="Create">
      <arg name="path" type="s" direction="in"/>
      <arg name="values" type="a{sv}" direction="in"/>
      <arg name="instance" type="s" direction="out"/>
    </method>

    <!-- Deletes an instance, or an item of a multiple resource. -->
    <method name="Delete">
      <arg name="path" type="s" direction="in"/>
    </method>

    <!-- Has Changed sent to the caller for the path, which need not exist yet. -->
    <method name="Subscribe">
      <arg name="path" type="s" direction="in"/>
    </method>

    <method name="Unsubscribe">
      <arg name="path" type="s" direction="in"/>
    </method>

    <!-- Sent to each subscriber alone. Apply removed, then added, then values. -->
    <signal name="Changed">
      <arg name="values" type="a{sv}"/>
      <arg name="added" type="as"/>
      <arg name="removed" type="as"/>
    </signal>

    <!-- The subscriber fell behind, and changes were dropped: read its paths anew. -->
    <signal name="Missed"/>

    <!-- Serves an object, given as the text of OMA's XML, until the caller leaves the bus. Options:
         handler (the caller's object with org.lwm2md.Handler1), creatable, extensible, offer and
         private. -->
    <method name="Provide">
      <arg name="definition" type="s" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="path" type="s" direction="out"/>
    </method>

    <!-- Sets all the values, keyed by path, or none, in the caller's own objects. -->
    <method name="Push">
      <arg name="values" type="a{sv}" direction="in"/>
    </method>

    <!-- Removes an object, instance or resource of the caller's own. -->
    <method name="Withdraw">
      <arg name="path" type="s" direction="in"/>
    </method>

    <!-- Sends the current values at and below the paths to the server with this Short Server ID, or
         to each for 0. Each result has server, outcome (delivered, stored or refused) and maybe
         detail. -->
    <method name="Send">
      <arg name="paths" type="as" direction="in"/>
      <arg name="server" type="q" direction="in"/>
      <arg name="results" type="aa{sv}" direction="out"/>
    </method>

    <!-- The same for given values: each has a path, a value, and seconds since 1970 or 0 for now. -->
    <method name="SendValues">
      <arg name="values" type="a(svd)" direction="in"/>
      <arg name="server" type="q" direction="in"/>
      <arg name="results" type="aa{sv}" direction="out"/>
    </method>

    <!-- The agent's release. -->
    <property name="Version" type="s" access="read"/>
    <!-- The name that the agent registers under. -->
    <property name="Endpoint" type="s" access="read"/>
    <!-- Each has id, uri, security, state, version, observations and stored, and maybe address,
         last-error, since and next-attempt. -->
    <property name="Servers" type="aa{sv}" access="read"/>
    <!-- Each has name, file and state, and maybe error. During a long job it also has activity,
         the object concerned, and maybe percent. -->
    <property name="Plugins" type="aa{sv}" access="read"/>
    <!-- Why the latest reload left the old configuration running; otherwise empty. -->
    <property name="ReloadError" type="s" access="read"/>
  </interface>
  <interface name="org.freedesktop.DBus.Properties">
    <method name="Get">
      <arg name="interface" type="s" direction="in"/>
      <arg name="name" type="s" direction="in"/>
      <arg name="value" type="v" direction="out"/>
    </method>
    <method name="GetAll">
      <arg name="interface" type="s" direction="in"/>
      <arg name="values" type="a{sv}" direction="out"/>
    </method>
    <method name="Set">
      <arg name="interface" type="s" direction="in"/>
      <arg name="name" type="s" direction="in"/>
      <arg name="value" type="v" direction="in"/>
    </method>
    <signal name="PropertiesChanged">
      <arg name="interface" type="s"/>
      <arg name="changed" type="a{sv}"/>
      <arg name="invalidated" type="as"/>
    </signal>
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
