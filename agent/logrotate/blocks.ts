/** The blocks of configs with their wildcards not yet expanded. `watch` and `install` use them. */
import { join } from "node:path";
import type { Messages } from "../system/messages.ts";
import { ConfigReader } from "./config.ts";
import { DEFAULT_OPTIONS, type LogrotateOptions, type LogSet } from "./options.ts";
import type { OptionScope } from "./parser.ts";

export type ConfigBlock = Pick<LogSet, "pattern" | "options" | "place">;

class BlockReader extends ConfigReader {
  readonly blocks: ConfigBlock[] = [];
  readonly #root: string;

  constructor(messages: Messages, root: string) {
    super(messages, false);
    this.#root = root;
  }

  override readPath(path: string, scope: OptionScope): void {
    super.readPath(path.startsWith("/") ? join(this.#root, path) : path, scope);
  }

  override addSet(pattern: string, options: LogrotateOptions, place: string): void {
    this.blocks.push({ pattern, options, place });
  }
}

/** Reads configs without looking at any log. Absolute paths, also those of includes, are taken to lie under `root`. */
export function readConfigBlocks(paths: readonly string[], messages: Messages, root = "/"): ConfigBlock[] {
  const reader = new BlockReader(messages, root);
  const globals: OptionScope = { options: DEFAULT_OPTIONS };
  for (const path of paths) reader.readPath(path, globals);
  return reader.blocks;
}

/** What `readConfigs` would give now, had the files stayed as they were when the blocks were read. */
export function expandBlocks(blocks: readonly ConfigBlock[], messages: Messages, mayChangeFiles: boolean): LogSet[] {
  const reader = new ConfigReader(messages, mayChangeFiles);
  for (const { pattern, options, place } of blocks) {
    try {
      reader.addSet(pattern, options, place);
    } catch (error) {
      messages.fail(error);
    }
  }
  return reader.sets;
}
