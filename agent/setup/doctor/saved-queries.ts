/** Names each saved query, and each panel of a dashboard, that cannot run. Neither stops a log from being archived. */
import { UsageError } from "../../../core/base/errors.ts";
import { parseQuery } from "../../../core/reading/query/language/parse.ts";
import { readingScope } from "../../../core/settings/bind-templates.ts";
import { queryOfPanel, titleOfPanel } from "../../../core/settings/saved-queries.ts";
import { type DoctorFinding, type HostSetup, warning } from "./finding.ts";

export function* savedQueries({ context: { settings } }: HostSetup): Generator<DoctorFinding> {
  function* mistakesIn(subject: string, textOf: () => string, hasBaseline: boolean): Generator<DoctorFinding> {
    try {
      parseQuery(textOf(), { hasBaseline, templateScope: readingScope(settings) });
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      yield warning(`${subject} cannot run: ${error.message}`, error.advice ?? "Correct its query in the settings.");
    }
  }
  // A saved query may be meant for --baseline, which gives it more columns. A panel has no baseline.
  for (const [name, text] of Object.entries(settings.queries ?? {}))
    yield* mistakesIn(`the saved query ${name}`, () => text, true);
  for (const { name, panels } of settings.dashboards ?? []) {
    for (const panel of panels) {
      const subject = `the panel "${titleOfPanel(panel)}" of the dashboard ${name}`;
      yield* mistakesIn(subject, () => queryOfPanel(settings, panel), false);
    }
  }
}
