/**
 * Raise it whenever the reader starts to give a line other fields or another level. Column files are then made again.
 */
export const FIELDS_VERSION = 1;
