import { dirname, join } from "node:path";
import { type Command, Option } from "commander";
import { areSeveral, storesOf } from "../../core/storage/store/several.ts";
import { addExamples, contextOf, repeatable } from "../common-options.ts";
import { addIdentityOption, readIdentities } from "../identity-option.ts";
import { printError } from "../output.ts";
import { openArchives, storesBelowError } from "./open-archive.ts";
import { listenAddress, portNumber, USUAL_PORT, type WrittenAddress } from "./ui/listen.ts";
import { type OwnFlags, type SharedOptions, startOwnConsole } from "./ui/own-console.ts";

interface Flags extends OwnFlags {
  readonly listen?: WrittenAddress;
  readonly allowChanges?: boolean;
}

async function run(flags: Flags, command: Command): Promise<void> {
  const context = await contextOf(command);
  const stores = await openArchives(command);
  const shared: SharedOptions = {
    context,
    stores,
    identities: await readIdentities(command),
    allowsChanges: flags.allowChanges ?? false,
    // In the bundled command, `import.meta.url` is the path of the bundle.
    pageFolder: join(dirname(import.meta.url), "console"),
    onBug: printError,
  };
  const locations = storesOf(stores).map(({ location }) => location);
  const serving = `Serving ${locations.join(", ")}${flags.allowChanges ? "" : ", read-only"}`;
  const { listen, port = listen?.port } = flags;
  const { url, oidc } = context.settings.console ?? {};
  const isForTeam = listen && (url || oidc || !["127.0.0.1", "localhost"].includes(listen.host));
  const { close } = isForTeam
    ? await (await import("./ui/team-console.ts")).startTeamConsole(shared, listen, serving)
    : await startOwnConsole(shared, { ...flags, port }, serving);
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, close);
  // The page shows a store that cannot be reached, and the console waits for it to come back.
  const problem = areSeveral(stores)
    ? undefined
    : await storesBelowError(context, stores).catch((error: unknown) => error);
  if (problem) printError(problem);
}

export function define(command: Command): void {
  command
    .option(
      "--port <port>",
      `the port on 127.0.0.1; 0 takes a free one; default ${USUAL_PORT} if it is free`,
      portNumber,
    )
    .addOption(
      new Option(
        "--listen <address>",
        "listen on HOST:PORT, and serve the team that the settings have under console; without them, only 127.0.0.1 is allowed",
      )
        .argParser(listenAddress)
        .conflicts(["port", "stream"]),
    )
    .option("--stream <glob>", "show only streams whose name matches; may be repeated", repeatable)
    .option("--no-open", "only print the link, and do not start a browser")
    .option("--allow-changes", "let the page restore frozen archives and record a verify")
    .action(run);
  addIdentityOption(command);
  addExamples(
    command,
    "cordwood ui",
    "cordwood ui --archive s3://acme-logs --port 0 --no-open",
    "cordwood ui --listen 127.0.0.1:7420",
  );
}
