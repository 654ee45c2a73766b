import { randomBytes } from "node:crypto";
import fs from "node:fs";
import { join } from "node:path";
import pMap from "p-map";
import { PARALLEL_SYNCS, syncFile, using, writeAll } from "../../core/base/fs/durable.ts";
import { sha256 } from "../../core/base/sha256.ts";
import { DAY_MS } from "../../core/base/units.ts";
import type { ChainLink } from "../../core/storage/archive/format.ts";
import type { Expiring, Ledger } from "../system/ledger/ledger.ts";
import type { Staged } from "./stage.ts";

/** The ledger's table of the link that each stream's next archive gets. */
const CHAINS = "chains";
/** The ledger's table of the archive that came before each archive. */
const PREDECESSORS = "predecessors";
const REMEMBER_PREDECESSOR_MS = 400 * DAY_MS;

type Predecessor = Pick<ChainLink, "previous"> & Expiring;

const chainKey = (destinationId: string, host: string, stream: string): string =>
  `${destinationId} ${JSON.stringify([host, stream])}`;

/** With no link, the stream's next archive begins a new chain. */
export function setNextLink(
  ledger: Ledger,
  destinationId: string,
  host: string,
  stream: string,
  link?: ChainLink,
): void {
  ledger.set(CHAINS, chainKey(destinationId, host, stream), link ?? null);
}

/** Undefined while no archive of the host's stream has been sealed for the destination. */
export function nextLinkOf(ledger: Ledger, destinationId: string, host: string, stream: string): ChainLink | undefined {
  return ledger.get<ChainLink>(CHAINS, chainKey(destinationId, host, stream));
}

const newChain = (): ChainLink => ({ id: randomBytes(16).toString("hex"), sequence: 1 });

/**
 * The chain link for an archive that replaces a lost one. The replacement cannot take the lost archive's place in the
 * chain, because the next archive holds a hash of the lost header. So it gets a chain of its own, and names the lost
 * archive's predecessor, so that `verify` still finds a gap before it.
 */
function replacementLink(lost: Predecessor | undefined): ChainLink {
  return lost?.previous ? { ...newChain(), sequence: 2, previous: lost.previous } : newChain();
}

/** Gives each staged part the next place in its stream's chain, writes its header, and syncs it. */
export async function linkIntoChains(
  ledger: Ledger,
  destinationId: string,
  stagedFolder: string,
  staged: readonly Staged[],
): Promise<void> {
  const headers = staged.flatMap(({ host, stream, parts, isReplacement }) =>
    parts.map((part) => {
      const archive = `${destinationId} ${part.key}`;
      const link = isReplacement
        ? replacementLink(ledger.get<Predecessor>(PREDECESSORS, archive))
        : (nextLinkOf(ledger, destinationId, host, stream) ?? newChain());
      const header = part.header(link);
      if (!isReplacement) {
        const previous = { key: part.key, headerSha256: sha256(header) };
        setNextLink(ledger, destinationId, host, stream, { id: link.id, sequence: link.sequence + 1, previous });
        const forgetAtMs = Date.now() + REMEMBER_PREDECESSOR_MS;
        if (link.previous) ledger.set(PREDECESSORS, archive, { previous: link.previous, forgetAtMs });
      }
      return { path: join(stagedFolder, part.name), header };
    }),
  );
  const writeHeader = ({ path, header }: { path: string; header: Buffer }): Promise<void> =>
    using(fs.openSync(path, "r+"), async (fd) => {
      await writeAll(fd, header, 0);
      await syncFile(fd);
    });
  await pMap(headers, writeHeader, { concurrency: PARALLEL_SYNCS });
}
