import { CapturedFields } from "../../../fields/captured.ts";
import type { TextFormat } from "../../format.ts";

const HEADER = /^\[\d[^\]]{7,40}\] ([^\s:[]{1,100})\.(?:DEBUG|INFO|NOTICE|WARNING|ERROR|CRITICAL|ALERT|EMERGENCY): /;
/** The context and the extra data follow the message. Laravel's stack trace leaves the context open at the line's end. */
const AFTER_MESSAGE = / (?:\[\] )?\{"|(?: \[\]){1,2} {0,2}$| {1,2}$/;

/** Monolog's `LineFormatter`, as Symfony and Laravel use it. The keys of the context are fields, as in any line. */
export const MONOLOG: TextFormat = {
  name: "monolog",
  samples: [
    '[2026-03-01T10:00:00.000000+00:00] app.ERROR: Payment failed {"user":"ann","order":41} []',
    "[2026-03-01 10:00:00] production.INFO: Cache cleared  ",
  ],
  firstCharacter: /\[/,
  read(text) {
    const [header, channel] = HEADER.exec(text) ?? [];
    if (!header) return undefined;
    const rest = text.slice(header.length);
    const end = rest.search(AFTER_MESSAGE);
    return new CapturedFields({ logger: channel, channel, message: end < 0 ? rest : rest.slice(0, end) });
  },
  pairs: "win",
  continuesEntry: (text) => /^(?:\[stacktrace\]|\[previous exception\] |"\} *(?:\[\] *)?$)/.test(text) || undefined,
};
