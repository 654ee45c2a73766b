export const BUCKET_STATE = "state/s3/";

/** The stack's function gets its settings in this file, as the rules of `logs` would fill its environment. */
export const SOURCES_FILE = "sources.json";
