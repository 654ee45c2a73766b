export const PARSERS_KEY = "state/parsers.json";
/** The stack's parsers reach its watchdog function in this file. */
export const PARSERS_FILE = "parsers.json";
