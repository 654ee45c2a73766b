/** What `status` shows of the container sources, from the follower's checkpoint. */

import { DAY_MS } from "../../core/base/units.ts";
import { hasContainerSources } from "../../core/intake/policy/container-logs.ts";
import { readCheckpoint, type SourceStatus } from "../inputs/containers/copies/checkpoint.ts";
import type { Context } from "../system/context.ts";

interface SourceRow extends SourceStatus {
  readonly kind: "source";
}

/** Lines that could not be kept, within the last day. */
interface GapRow {
  readonly kind: "gap";
  readonly at: string;
  readonly detail: string;
}

export interface ContainerHealth {
  readonly sources?: readonly SourceRow[];
  readonly gaps?: readonly GapRow[];
}

export function containerHealth({ settings, dataDir }: Context): ContainerHealth {
  const { sources = [], gaps = [] } = (hasContainerSources(settings) && readCheckpoint(dataDir)) || {};
  return {
    sources: sources.map((source) => ({ kind: "source", ...source })),
    gaps: gaps
      .filter(({ atMs }) => Date.now() - atMs < DAY_MS)
      .map(({ atMs, message }) => ({ kind: "gap", at: new Date(atMs).toISOString(), detail: message })),
  };
}
