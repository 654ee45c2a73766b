/** The messages of PAM, sudo and cron: who logged in, and who ran what. Their `message` is that of the envelope. */

import { CapturedFields } from "../../../fields/captured.ts";
import { LayeredFields } from "../../../fields/layered.ts";
import { byPattern, type TextFormat } from "../../format.ts";
import { detailsOf, IP, wordings } from "../wordings.ts";

const raw = String.raw;
const PAM_START =
  /^(?:message repeated \d+ times: \[ )?(?:(?<module>pam_\w+)\((?<pam_service>[^\s:()]+):(?<pam_type>\w+)\): |PAM \d+ more (?=authentication))/;
const PAM_MESSAGES = wordings(
  raw`(?<event>session (?:opened|closed)) for user (?<user>[^\s(]+)(?:\(uid=\d+\))?(?: by (?<by>[^\s(]+))?`,
  raw`(?<event>authentication (?:failures?|success)); .{0,300}? rhost=(?<ip>${IP}(?!\S))?`,
  raw`(?<event>password changed) for (?<user>\S+)`,
  raw`(?<event>auth could not identify password) for \[(?<user>.*)\]`,
  "(?<event>check pass); ",
);

export const PAM: TextFormat = {
  name: "pam",
  samples: [
    "pam_unix(sshd:auth): authentication failure; logname= uid=0 euid=0 tty=ssh ruser= rhost=192.0.2.9  user=root",
    "Mar  1 10:00:00 web1 sudo: pam_unix(sudo:session): session opened for user root(uid=0) by ann(uid=1000)",
  ],
  firstCharacter: /[pPmasc]/,
  read(text, program) {
    const start = PAM_START.exec(text);
    // Old versions put the module into syslog's tag, as in `sshd(pam_unix)`.
    if (!start && !program?.includes("(pam_")) return undefined;
    return new LayeredFields(
      new CapturedFields(start?.groups ?? {}),
      detailsOf(PAM_MESSAGES, text.slice(start?.[0].length)),
    );
  },
};

/** sudo's own log file has the time where syslog has its header. */
const SUDO_START = raw`^(?:[A-Z][a-z]{2} [ \d]\d [\d:]{8}(?: \d{4})? :)? *(?<user>[^\s=]+) : `;
const SUDO_PAIRS = raw`(?:(?:HOST|TTY|CHROOT|PWD)=[^;]*; ){1,4}USER=(?<runas_user>[^\s;]+) ;`;
const SUDO_CONTINUED = /^ *\S+ : \(command continued\) /;

/** `command` has the arguments too, while the pair `COMMAND` ends at the first space. */
export const SUDO: TextFormat = {
  name: "sudo",
  samples: [
    "Mar  1 10:00:00 web1 sudo:      ann : TTY=pts/0 ; PWD=/home/ann ; USER=root ; COMMAND=/usr/bin/apt update",
    "ann : 3 incorrect password attempts ; TTY=pts/0 ; PWD=/home/ann ; USER=root ; COMMAND=/usr/bin/id",
  ],
  firstCharacter: /[A-Za-z_ ]/,
  read: byPattern(
    new RegExp(`${SUDO_START}(?:(?<reason>[^;=]+) ; )?${SUDO_PAIRS}(?:.*? COMMAND=(?<command>.*))?`, "s"),
  ),
  continuesEntry: (text) => SUDO_CONTINUED.test(text) || undefined,
};

export const CRON: TextFormat = {
  name: "cron",
  samples: ["Mar  1 10:00:00 web1 CRON[577]: (root) CMD (run-parts /etc/cron.hourly)", "(ann) REPLACE (ann)"],
  firstCharacter: /\(/,
  read: byPattern(
    /^\((?:CRON|\*system\*\S*|(?<user>[^\s()]+))\) (?<event>CMD(?:END|OUT)?|RELOAD|LIST|REPLACE|DELETE|(?:BEGIN|END) EDIT|MAIL|INFO|info|STARTUP|ERROR|error) \( *(?:(?<=CMD(?:END)? \( {0,20})(?<command>\S.*)|(?<detail>\S.*))\)/s,
  ),
};
