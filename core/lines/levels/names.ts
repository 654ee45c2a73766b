/** The levels that a line can have, and the names, letters and numbers that programs write for them. */

/** From the least severe to the most. */
export const LEVELS = ["trace", "debug", "info", "warn", "error", "fatal"] as const;
export type Level = (typeof LEVELS)[number];

const SPELLINGS: Readonly<Record<Level, string>> = {
  trace: "trace trac trce trc verbose vrb finer finest silly t v",
  debug: "debug debu dbug dbg fine debug1 debug2 debug3 debug4 debug5 d d1 d2 d3 d4 d5",
  info: "info inf information informational notice note log system success config i n",
  warn: "warn warning wrn deprecated w",
  error: "error erro eror err severe fail e",
  fatal: "fatal fata ftl critical crit crt alert emergency emerg panic dpanic f c",
};

const BY_NAME = new Map(LEVELS.flatMap((level) => SPELLINGS[level].split(" ").map((name) => [name, level] as const)));

/** Every spelling of three letters or more, in lower case. */
export const LEVEL_WORDS: readonly string[] = [...BY_NAME.keys()].filter((name) => name.length >= 3);

/** The level that a name such as `WARNING`, `Err` or `E` stands for. */
export function levelNamed(name: string): Level | undefined {
  return BY_NAME.get(name) ?? BY_NAME.get(name.toLowerCase());
}

const SYSLOG: readonly Level[] = ["fatal", "fatal", "fatal", "error", "warn", "info", "info", "debug"];
const MONOLOG: readonly Level[] = ["debug", "info", "warn", "error", "fatal", "fatal"];

/** How each family of programs numbers its levels. */
export const NUMBERINGS = {
  /** A severity, or a priority that includes the facility. */
  syslog: (value: number): Level | undefined => SYSLOG[value % 8],
  python: (value: number): Level | undefined => LEVELS[Math.floor(value / 10)],
  openTelemetry: (value: number): Level | undefined => LEVELS[Math.ceil(value / 4) - 1],
  /** The ranges do not overlap: GELF uses syslog's 0 to 7, pino and Bunyan 10 to 60, and Monolog 100 to 600. */
  byRange(value: number): Level | undefined {
    if (value < SYSLOG.length) return SYSLOG[value];
    return value < 100 ? LEVELS[Math.floor(value / 10) - 1] : MONOLOG[Math.floor(value / 100) - 1];
  },
} as const;
