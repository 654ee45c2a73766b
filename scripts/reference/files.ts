import fs from "node:fs";
import { join } from "node:path";
import { settingsSchema } from "../../core/settings/schema.ts";
import { commandHelp } from "./command-help.ts";
import { commandsPage, problemsOfNotes } from "./commands-page.ts";
import { jsonSchemaOf } from "./json-schema.ts";
import { formOf, keysOf } from "./setting-forms.ts";
import { problemsOfRows, rowsOf } from "./settings-page.ts";

const read = (path: string): string => fs.readFileSync(join(import.meta.dirname, "../..", path), "utf8");

/** The content of each generated file, and where the written sources disagree with the product. */
export async function generatedFiles(): Promise<{ files: Record<string, string>; problems: string[] }> {
  const tree = await commandHelp();
  const notes = read("scripts/reference/command-notes.md");
  const form = formOf(settingsSchema);
  const rows = rowsOf(read("docs/reference/settings.md"));
  return {
    files: {
      "docs/reference/commands.md": commandsPage(tree, notes),
      "docs/reference/cordwood.schema.json": `${JSON.stringify(jsonSchemaOf(form, rows), null, 2)}\n`,
    },
    problems: [...problemsOfNotes(tree, notes), ...problemsOfRows(keysOf(form), rows)],
  };
}
