/** Finds the logs that a wildcard once matched, and of which only rotated files are left, as with `nocreate`. */

import fs from "node:fs";
import { basename, dirname } from "node:path";
import { globMatcher, hasWildcard } from "../../../core/base/glob.ts";
import { osPath } from "../../../core/base/text.ts";
import { oldDirOf } from "../../logrotate/old-dir.ts";
import type { LogrotateOptions, LogSet } from "../../logrotate/options.ts";
import { splitWords } from "../../logrotate/values.ts";
import { withHome } from "../../system/accounts.ts";
import { expandWildcards, namesOrNone } from "../../system/files/expand.ts";
import { RotatedNaming } from "./plan/naming.ts";
import type { Uses } from "./services.ts";

/** The names that the live log could have had, shortest first. A rotated name adds a number or a date to it. */
function* possibleLogNames(rotatedName: string, { extension, addExtension }: LogrotateOptions): Generator<string> {
  const endings = new Set(["", extension ?? "", addExtension ?? ""]);
  // A date format may put letters before its first digit, so each separator and each run of digits may start a suffix.
  for (const { index } of rotatedName.matchAll(/[^A-Za-z\d]|(?<!\d)\d/g))
    if (index > 0) for (const ending of endings) yield rotatedName.slice(0, index) + ending;
}

export function vanishedLogs(
  { overlaps, backlog }: Uses<"overlaps" | "backlog">,
  { pattern, options }: LogSet,
): string[] {
  const found = new Set<string>();
  for (const word of splitWords(pattern).filter(hasWildcard)) {
    const matches = globMatcher(basename(word));
    for (const folder of expandWildcards(dirname(withHome(word)))) {
      if (options.oldDir !== undefined && !fs.existsSync(osPath(`${folder}/.`))) continue;
      const oldDir = oldDirOf(`${folder}/${basename(word)}`, options);
      for (const path of [dirname(folder), oldDir]) backlog.watch(path);
      for (const name of namesOrNone(oldDir)) {
        if (name.startsWith(".") || !/\d/.test(name) || overlaps.isLog(`${oldDir}/${name}`)) continue;
        const owners = [...possibleLogNames(name, options)].filter(matches);
        // Skip a rotated file whose log still exists, because it is handled with that log.
        if (owners.some((owner) => overlaps.isOwned(`${folder}/${owner}`, options))) continue;
        const owner = owners.find((each) => new RotatedNaming(each, options).parse(name));
        if (owner !== undefined) found.add(`${folder}/${owner}`);
      }
    }
  }
  return [...found];
}
