/** Export to a file, and copying the query as a command, an address, a panel or an alert rule. */
import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { Copies, ExportFormat, Search } from "../../server/api.ts";
import { eventsOf } from "../shared/client.ts";
import { Menu } from "../shared/controls.tsx";
import { count, counted, sentence } from "../shared/format.ts";
import { MAX_LINES } from "../shared/use-stream.ts";

const FORMATS = [
  ["text", "Text", "log"],
  ["jsonl", "JSON Lines", "jsonl"],
  ["csv", "CSV", "csv"],
] as const;
const EXPORTING = "Exporting…";

function save(name: string, pieces: string[]): void {
  const href = URL.createObjectURL(new Blob(pieces));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  URL.revokeObjectURL(href);
}

/** Saves the result as a file, and returns a sentence that says whether the file is complete. */
async function exportFile(search: Search, format: ExportFormat, name: string, signal: AbortSignal): Promise<string> {
  const pieces: string[] = [];
  const unread = new Set<string>();
  for await (const event of eventsOf("export", { ...search, format }, signal)) {
    if (event.type === "text") pieces.push(event.text);
    if (event.type === "unread") unread.add(event.key);
    if (event.type === "failed") return `Nothing was saved. ${sentence(event.message)}.`;
    if (event.type !== "done") continue;
    save(name, pieces);
    if (event.isCut) return `Saved the first ${count(MAX_LINES)} rows. The command gives all.`;
    return unread.size > 0 ? `Saved, but ${counted(unread.size, "archive")} could not be read.` : `Saved ${name}.`;
  }
  return "The export was stopped.";
}

export function ShareMenu({ search, copies }: { search: Search; copies: Partial<Copies> | undefined }): VNode {
  const [outcome, setOutcome] = useState("");
  const exporting = useRef<AbortController>(undefined);
  useEffect(() => {
    setOutcome("");
    return () => exporting.current?.abort();
  }, [JSON.stringify(search)]);
  const download = (format: ExportFormat, extension: string): Promise<string> => {
    exporting.current?.abort();
    exporting.current = new AbortController();
    setOutcome(EXPORTING);
    return exportFile(search, format, `cordwood.${extension}`, exporting.current.signal);
  };
  const whyNoCopy = copies
    ? "The settings cannot hold a query that has a control character."
    : "The query has not started.";
  const copy = async (text: string | undefined, nextStep = ""): Promise<string> =>
    text === undefined
      ? whyNoCopy
      : navigator.clipboard.writeText(text).then(
          () => `Copied. ${nextStep}`,
          () => "The browser did not allow copying.",
        );
  const hasSourceFilters = !!search.hosts?.length || Object.keys(search.labels ?? {}).length > 0;
  const aboutPanel = `Paste it under a dashboard's panels${hasSourceFilters ? ". It has no host or label filter" : ""}.`;
  const actions: [string, () => Promise<string>][] = [
    ...FORMATS.map(([format, name, extension]): [string, () => Promise<string>] => [
      name,
      () => download(format, extension),
    ]),
    ["Copy as command", () => copy(copies?.command)],
    ["Copy as a panel", () => copy(copies?.panel, aboutPanel)],
    ["Copy as an alert rule", () => copy(copies?.alertRule, "Paste it under alert_rules.content.")],
    ["Copy the address", () => copy(location.href)],
  ];
  return (
    <>
      <span class="hint outcome" aria-live="polite">
        {outcome}
      </span>
      {outcome === EXPORTING && (
        <button type="button" class="link" onClick={() => exporting.current?.abort()}>
          Stop the export
        </button>
      )}
      <Menu label="Export" title="Save or share the result">
        {(close) => (
          <div class="menu-items">
            {actions.map(([name, act]) => (
              <button
                key={name}
                type="button"
                onClick={() => {
                  close();
                  void act().then(setOutcome);
                }}
              >
                {name}
              </button>
            ))}
          </div>
        )}
      </Menu>
    </>
  );
}
