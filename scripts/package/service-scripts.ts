/** The lines for systemd that the .deb's and the .rpm's scripts share. */
import { RECEIPT } from "../../agent/setup/install/receipt.ts";
import { CONSOLE, WATCH } from "../../agent/setup/systemd/units.ts";

/** Only a host that is set up, or that serves the console, has anything to restart. */
export const RESTART_SERVICES = `if [ -d /run/systemd/system ] && { [ -e ${RECEIPT} ] || systemctl -q is-active ${CONSOLE}; }; then
  systemctl daemon-reload
  systemctl try-restart ${WATCH} ${CONSOLE}
fi`;

export const STOP_CONSOLE = `[ ! -d /run/systemd/system ] || systemctl -q disable --now ${CONSOLE}`;
