/** A console for a team, behind their TLS proxy. */

import type { Context } from "../../../agent/system/context.ts";
import { auditLogTo } from "../../../console/server/access/audit.ts";
import { grantsOf } from "../../../console/server/access/grants.ts";
import { TeamGate, type TeamSettings } from "../../../console/server/access/team.ts";
import type { RunningConsole } from "../../../console/server/server.ts";
import { CordwoodError, UsageError } from "../../../core/base/errors.ts";
import { readSecret } from "../../../core/monitoring/alerts/send/secrets.ts";
import { shortenTimeLimit } from "../../../core/reading/query/match/time-limit.ts";
import { printJson, printMessage, printWarning } from "../../output.ts";
import { formatAddress, listen, USUAL_PORT, type WrittenAddress } from "./listen.ts";
import type { SharedOptions } from "./own-console.ts";

const GUIDE = "docs/guides/team-console.md has the steps.";

function teamSettingsOf({ settings: { console: team = {} }, settingsFile }: Context): TeamSettings {
  const { url, oidc, access } = team;
  if (url && oidc && access?.length) return { ...team, url, oidc };
  const missing = Object.entries({ url, oidc, access: access?.[0] }).flatMap(([key, value]) =>
    value ? [] : `console.${key}`,
  );
  throw new UsageError(
    `--listen serves a team, whose members must sign in, so ${settingsFile ?? "a settings file"} needs ${missing.join(" and ")}`,
    {
      advice: `${GUIDE} For yourself alone, leave out --listen, and use an SSH tunnel.`,
    },
  );
}

async function clientSecretOf({ oidc }: TeamSettings, { settings, settingsPath }: Context): Promise<string> {
  try {
    return await readSecret(oidc.client_secret, { region: settings.s3?.region, pathOf: settingsPath });
  } catch (cause) {
    if (!(cause instanceof CordwoodError)) throw cause;
    throw new CordwoodError(`cannot read console.oidc.client_secret: ${cause.message}`, { advice: GUIDE, cause });
  }
}

function warnOfIdleTokens({ tokens = [], access = [] }: TeamSettings): void {
  for (const { name, groups } of tokens) {
    if (grantsOf(access, groups).length > 0) continue;
    printWarning(`the token ${name} can read nothing`, "Name one of its groups in console.access.");
  }
}

export async function startTeamConsole(
  shared: SharedOptions,
  address: WrittenAddress,
  serving: string,
): Promise<RunningConsole> {
  const settings = teamSettingsOf(shared.context);
  const audit = auditLogTo(printJson);
  const gate = new TeamGate(settings, await clientSecretOf(settings, shared.context), audit);
  shortenTimeLimit();
  // The server's own files mean nothing in a command that someone runs elsewhere.
  const running = await listen(
    { ...shared, gate, audit, readingFlags: [] },
    { ...address, port: address.port ?? USUAL_PORT },
  );
  printMessage(`${serving}, on ${formatAddress({ ...address, port: running.port })} for ${settings.url}.`);
  warnOfIdleTokens(settings);
  gate.provider
    .connect()
    .catch((error: CordwoodError) =>
      printWarning(error.message, "Nobody can sign in until it answers. Check console.oidc.issuer."),
    );
  return running;
}
