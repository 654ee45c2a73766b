/** The query language on one card. docs/reference/query.md has all of it. */
import type { VNode } from "preact";

const EXAMPLES = [
  ['timeout "connection refused"', "Whole words and phrases, in any case"],
  ["time* /time ?out/", "Part of a word; a regular expression"],
  ["(cart OR pay) -healthz", "Either word, without a third"],
  ["_host:web* _level:>=warn", "By host, stream or level"],
  ["status:>=500 ip:10.1.0.0/16", "By a field of the line"],
  ["user:==Bob took:>1.5s", "Exactly this value; a length of time"],
  ["* | top 5 path", "The most common values"],
  ["* | stats count(), p95(ms) by bin(5m)", "A table and a chart over time"],
  ["* | stats count() if (status:>=500) as bad, count() as n | math bad / n as share", "A ratio"],
  ['* | extract "took <ms>ms" | where ms:>900', "A field out of plain text"],
] as const;

export function QueryHelp(): VNode {
  return (
    <dl class="query-help">
      {EXAMPLES.map(([query, meaning]) => (
        <div key={query}>
          <dt class="code">{query}</dt>
          <dd>{meaning}</dd>
        </div>
      ))}
    </dl>
  );
}
