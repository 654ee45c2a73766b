import { CapturedFields } from "../../fields/captured.ts";
import { LayeredFields } from "../../fields/layered.ts";
import { LogfmtFields } from "../../fields/logfmt.ts";
import { levelNamed, NUMBERINGS } from "../../levels/names.ts";
import { FACILITY, LEVEL_WORD } from "../../levels/text.ts";
import { type LineEnvelope, withMessage } from "./envelope.ts";

const raw = String.raw;
const SYSLOG_TIME = raw`(?:[A-Z][a-z]{2} {1,2}\d\d? (?:\d{4} )?[\d:.]{8,18}|\d{4}-\d\d-\d\dT\S+)`;
const NOT_A_LEVEL = raw`(?!(?:[\w-]+\.)?(?:${LEVEL_WORD})[ :[])`;
const HOSTNAME = raw`${NOT_A_LEVEL}([\w.:-]*\w|[\w-]*\[ip\][\w.-]*)`;
/** BusyBox and the BSDs write this before the tag. */
const SELECTOR = raw`<?(?:${FACILITY})\.(${LEVEL_WORD})>?`;
const TAG = raw`${NOT_A_LEVEL}([^\s:=[\]"{]+)(?:\[(\d+)\])?:(?: |$)`;
const BSD_SYSLOG = new RegExp(raw`^(?:<(\d{1,3})>)?${SYSLOG_TIME} (?:${HOSTNAME} )?(?:${SELECTOR} )?${TAG}`);
/** The empty group gives this pattern the same groups as BSD_SYSLOG. */
const IETF_SYSLOG =
  /^(?:<(\d{1,3})>)?1 [\d-]\S* (\S+) ()(\S+) (\S+) \S+ (-|(?:\[[^\]\\]*(?:\\.[^\]\\]*)*\])+)(?: (?:\ufeff|\xef\xbb\xbf)?|$)/;
/** A line for the kernel's log or for systemd may have a priority and no header. */
const PRIORITY = /^<(\d{1,3})>/;

/** Cisco's tag, such as `%LINK-3-UPDOWN`, has the severity. */
const SEVERITY_IN_TAG = /^%[A-Z][\w-]{1,40}?-([0-7])-\w+$/;

const unlessNil = (part: string | undefined): string | undefined => (part === "-" ? undefined : part);

/** Syslog's fields hide the inner line's, except `message`. */
export function syslogEnvelope(text: string): LineEnvelope | undefined {
  const header = BSD_SYSLOG.exec(text) ?? IETF_SYSLOG.exec(text) ?? PRIORITY.exec(text);
  if (!header) return undefined;
  const [whole, priority, host, selector, tag, process, structured] = header;
  // Without a host, `TIME word: text` is as likely to be any program's own line.
  if ((priority ?? host ?? selector ?? process) === undefined) return undefined;
  const inner = text.slice(whole.length);
  const program = unlessNil(tag);
  const severity = (tag?.[0] === "%" ? SEVERITY_IN_TAG.exec(tag)?.[1] : undefined) ?? priority;
  return {
    name: "syslog",
    inner,
    program,
    level: selector ? levelNamed(selector) : severity === undefined ? undefined : NUMBERINGS.syslog(Number(severity)),
    channel: () => `${host} ${tag} ${process}`,
    around: (own) =>
      new LayeredFields(
        new CapturedFields({ hostname: unlessNil(host), program, pid: unlessNil(process) }),
        structured ? new LogfmtFields(structured) : undefined,
        own,
        withMessage(inner),
      ),
  };
}
