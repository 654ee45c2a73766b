/** Where the state of hosts and alerts is kept. docs/internals/format-reports.md is the specification. */
export const HOSTS = "state/hosts/";
export const ALERTS = "state/alerts/";
export const INBOX = `${ALERTS}inbox/`;
export const LEDGER_KEY = `${ALERTS}ledger.json`;
export const TARGETS = `${ALERTS}targets/`;
export const CONTENT = `${ALERTS}content/`;
export const LATE_ARCHIVES = `${ALERTS}late/`;
/** The file, deployed beside the watchdog's handler, that holds the rules on content. */
export const RULES_FILE = "content-rules.json";
export const CENSUS_KEY = "state/storage.json";
