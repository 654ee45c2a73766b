/** The sizes that keep each step of rolling up within a Lambda's memory and time. */
export interface Limits {
  /**
   * A posting is a pair of word and archive. One piece of a roll-up is built in memory, at about ten bytes a posting.
   */
  readonly postingsInPiece: number;
  /** A merge must end within one run, so this bounds its time. */
  readonly postingsInRollup: number;
  readonly archivesInRollup: number;
  readonly rollupsInMerge: number;
  /** A store with fewer archives is searched quickly enough without roll-ups. */
  readonly fewestArchives: number;
}

export const LIMITS: Limits = {
  postingsInPiece: 2 ** 23,
  postingsInRollup: 2 ** 30,
  archivesInRollup: 2 ** 15,
  rollupsInMerge: 64,
  fewestArchives: 8,
};
