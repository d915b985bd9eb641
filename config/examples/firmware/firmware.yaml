# For /etc/lwm2md/conf.d. The agent only starts lwm2md-install.service, and waits for its end.
plugins:
  firmware:
    # The shell is there to drop the image's path, which the unit knows by itself.
    install: [/bin/sh, -c, "exec systemctl --no-ask-password start lwm2md-install.service", sh]
    reboot: true
