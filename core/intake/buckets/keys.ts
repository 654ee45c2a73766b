export const BUCKET_STATE = "state/s3/";

/**
 * The file from which the stack's function reads its settings. The rules of `logs` could be too large for its
 * environment.
 */
export const SOURCES_FILE = "sources.json";
