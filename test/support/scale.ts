/** The size of a long test: small enough for CI's quarter of an hour, or with FULL=1 the size that the docs quote. */
export const sized = (quick, full) => (process.env.FULL ? full : quick);
