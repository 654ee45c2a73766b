/** The systemd units. `install` and the packages both take them from here. */
import { ENVIRONMENT_FILE } from "../../system/environment-file.ts";
import { USUAL_RUN_MINUTES } from "./pace.ts";

export const SERVICE = "cordwood.service";
export const TIMER = "cordwood.timer";
export const WATCH = "cordwood-watch.service";
export const SHUTDOWN = "cordwood-shutdown.service";
export const CONSOLE = "cordwood-console.service";
/** The units that `install` starts and stops on a host that rotates logs. */
export const HOST_UNITS: readonly string[] = [TIMER, WATCH, SHUTDOWN];

/** The maintainer's jobs. Each has a service and a timer named cordwood-NAME, or a line in a cron job. */
export const MAINTAINER_JOBS = [
  {
    name: "maintain",
    description: "Index archives, apply retention and send alerts",
    args: "maintain",
    onCalendar: "*:0/5",
    spread: "1min",
    cron: "*/5 * * * *",
  },
  {
    name: "verify",
    description: "Check the archive, and read a sample of it",
    args: "verify --read --sample 2 --alert",
    onCalendar: "03:00",
    spread: "1h",
    cron: "17 3 * * *",
  },
] as const;
export const MAINTAINER_TIMERS: readonly string[] = MAINTAINER_JOBS.map(({ name }) => `cordwood-${name}.timer`);

export interface Unit {
  readonly name: string;
  readonly text: string;
  /** The systemd target that the unit is added to when it is enabled. */
  readonly wantedBy: string | undefined;
}

const SANDBOX = `PrivateDevices=true
ProtectClock=true
ProtectControlGroups=true
ProtectHostname=true
ProtectKernelLogs=true
ProtectKernelModules=true
ProtectKernelTunables=true
LockPersonality=true
RestrictNamespaces=true
RestrictRealtime=true
RestrictAddressFamilies=AF_UNIX AF_INET AF_INET6 AF_NETLINK
SystemCallFilter=@system-service pkey_alloc pkey_free pkey_mprotect
SystemCallErrorNumber=EPERM`;

const LIMITS = `EnvironmentFile=-${ENVIRONMENT_FILE}
SyslogIdentifier=cordwood
Nice=19
IOSchedulingClass=best-effort
IOSchedulingPriority=7

# Scripts in logrotate's configs run under these limits too. Left out on purpose:
#   NoNewPrivileges, CapabilityBoundingSet, ProtectProc: scripts use su, sudo and mail, and signal any process
#   ProtectHome, PrivateTmp: logs, sockets or the spool may be there
#   RestrictSUIDSGID: createolddir makes setgid folders
#   MemoryDenyWriteExecute: Node compiles as it runs
ProtectSystem=full
ReadWritePaths=-/usr/local
${SANDBOX}`;

/** Quotes one word of an Exec line, so that systemd neither splits nor expands it. */
export function quoted(word: string): string {
  return /^[\w/.@+=:-]+$/.test(word) ? word : JSON.stringify(word).replace(/[%$]/g, "$&$&");
}

function unit(name: string, description: string, body: string, wantedBy?: string): Unit {
  const install = wantedBy ? `\n[Install]\nWantedBy=${wantedBy}\n` : "";
  return {
    name,
    wantedBy,
    text: `[Unit]\nDescription=${description}\n${body}\n${install}`,
  };
}

/** `command` starts Cordwood, with any options that every command needs. */
export function unitsFor(command: readonly string[], minutes: number = USUAL_RUN_MINUTES): Unit[] {
  const cordwood = command.map(quoted).join(" ");
  const mounts = "RequiresMountsFor=/var/log /var/lib/cordwood";
  const service = `${mounts}
# Not Wants=: logs must be rotated on a host whose network is down.
After=network-online.target time-sync.target

[Service]
Type=oneshot
# The timer cannot start a run while one is uploading, so a long backlog goes in turns.
ExecStart=${cordwood} run --ship-for 4m
${LIMITS}`;
  const period = ["minute", "two minutes", "three minutes", "four minutes", "five minutes"][minutes - 1];
  const timer = `
[Timer]
OnCalendar=*:0/${minutes}
# Each host keeps its own place in the ${period}.
RandomizedDelaySec=${minutes * 60 - 10}
FixedRandomDelay=true
AccuracySec=1s
Persistent=true`;
  const watch = `${mounts}
After=network-online.target time-sync.target
Conflicts=${TIMER}

[Service]
Type=notify
NotifyAccess=all
ExecStart=${cordwood} watch
ExecReload=/bin/sh -c 'kill -HUP "$$MAINPID"'
# Only watch gets SIGTERM, and it lets a run finish.
KillMode=mixed
Restart=on-failure
RestartSec=10s
${LIMITS}`;
  const shutdown = `${mounts}
# Units stop in the reverse of their order: this one after Cordwood's others, and before the network.
Wants=network-online.target
After=network-online.target network.target nss-lookup.target
Before=${SERVICE} ${WATCH}

[Service]
Type=oneshot
RemainAfterExit=true
# Stopping the unit by hand rotates nothing.
ExecStop=/bin/sh -c 'test "$$(systemctl is-system-running)" != stopping || exec "$$@"' sh ${cordwood} run --force --shutdown --wait-for-state-lock
TimeoutStopSec=5min
${LIMITS}`;
  return [
    unit(SERVICE, "Rotate and archive logs", service),
    unit(TIMER, `Rotate and archive logs every ${period}`, timer, "timers.target"),
    unit(WATCH, "Rotate and archive logs as they grow", watch, "multi-user.target"),
    unit(SHUTDOWN, "Rotate and archive all logs at shutdown", shutdown, "multi-user.target"),
  ];
}

export function maintainerUnitsFor(command: readonly string[]): Unit[] {
  return MAINTAINER_JOBS.flatMap(({ name, description, args, onCalendar, spread }) => {
    const service = `Wants=network-online.target
After=network-online.target time-sync.target

[Service]
Type=oneshot
ExecStart=${command.map(quoted).join(" ")} ${args}
${LIMITS}`;
    const timer = `\n[Timer]\nOnCalendar=${onCalendar}\nRandomizedDelaySec=${spread}\nPersistent=true`;
    return [
      unit(`cordwood-${name}.service`, description, service),
      unit(`cordwood-${name}.timer`, description, timer, "timers.target"),
    ];
  });
}

/** The console for a team. Only the packages have this unit, and nothing enables it. */
export function consoleUnitFor(command: readonly string[]): Unit {
  const service = `Wants=network-online.target
After=network-online.target time-sync.target

[Service]
Environment=LISTEN=127.0.0.1:7420
# A reader's credentials and the client secret. The host's own credentials are not for the console.
EnvironmentFile=-/etc/cordwood/console.environment
Environment=CORDWOOD_ENVIRONMENT_FILE=/dev/null
ExecStart=${command.map(quoted).join(" ")} ui --no-open --listen \${LISTEN} $OPTIONS
SyslogIdentifier=cordwood-console
Restart=on-failure
RestartSec=10s

# This also makes the file system read-only, but for a private /tmp.
DynamicUser=true
# Without nss-systemd, Node cannot look up that user's home.
Environment=HOME=/tmp
CapabilityBoundingSet=
NoNewPrivileges=true
ProtectHome=true
ProtectProc=invisible
SystemCallArchitectures=native
UMask=0077
${SANDBOX}`;
  return unit(CONSOLE, "Serve Cordwood's console to a team", service, "multi-user.target");
}
