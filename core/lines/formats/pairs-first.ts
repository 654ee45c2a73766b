const raw = String.raw;
const TIME = raw`\[?\d{4}[-/]\d\d[-/]\d\d[T ][\d:.,Z+-]{8,}\]? +`;
/** auditd's records are pairs too, but their row reads them in its own way. */
const LOGFMT = raw`(?!type=|node=)[a-z_][\w.]*=(?:"[^"]*"|[^\s,"]*) [\w.]+=`;
const LEVEL = raw`(?:\[[\w .-]+\] +)?\[?(?:INFO|WARN|WARNING|ERROR|DEBUG)[\] ]`;
const PROSE = "[A-Za-z][a-z]+ [a-z]+[ =]";
const START = new RegExp(`^(?:${LOGFMT}|${TIME}(?:${LOGFMT}|${LEVEL}|${PROSE}))`);

/**
 * Whether a line starts as logfmt does, or with a time and then a level or prose. Such a line has no envelope, and only
 * a row whose fields give way to pairs can recognise it, so a pair is found without a look at the table.
 */
export const hasPairsFirst = (text: string): boolean => START.test(text);
