export const PARSERS_KEY = "state/parsers.json";
/** The file, deployed beside the watchdog function's handler, that holds the parsers from the stack's settings. */
export const PARSERS_FILE = "parsers.json";
