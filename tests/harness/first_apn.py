"""The box on which the first release's cellular plugin left a change of APN on trial."""
from .agent import config_for
from .gateway import Gateway

UUID = "33333333-3333-4333-8333-333333333333"


def add_profile(manager, apn):
    manager.nmcli("connection", "add", "type", "gsm", "con-name", "main", "connection.uuid", UUID,
                  "gsm.apn", apn, "gsm.password", f"for-{apn}")


def box_with_profile(lab, apn, rollback_timeout):
    """The real NetworkManager with one profile, and an agent that is not started yet."""
    gateway = Gateway(lab)
    manager = gateway.network_manager().start()
    add_profile(manager, apn)
    server = lab.server(sock=gateway.box.bound_socket("127.0.0.1"))
    config = config_for(server, plugins={"cellular": {"rollback-timeout": rollback_timeout}})
    agent = lab.agent(config, plugins=["cellular"], prefix=gateway.box.prefix,
                      system_bus=gateway.bus)
    return manager, server, agent


def profile_of(manager):
    return manager.nmcli("--show-secrets", "--get-values", "gsm.apn,gsm.password", "connection",
                         "show", UUID).split()
