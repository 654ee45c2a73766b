/** The dashboards that need no set-up. Each is offered only if the archive has logs for it. */

import { parseBinWidth } from "../../../core/lines/timestamps/bins.ts";
import type { DashboardSettings } from "../../../core/settings/dashboards.ts";
import type { DashboardSurvey } from "./survey.ts";

const MAX_BINS = 125;
const BIN_WIDTHS = ["1s", "10s", "30s", "1m", "5m", "15m", "1h", "3h", "6h", "1d", "3d", "1w", "1mo"];
/** Keeps the filter that names the streams within the limit on a query's length. */
const MAX_STREAM_FILTER_LENGTH = 4000;

/** Naming the streams spares a query the reading of all others. */
function webFilter(streams: readonly string[]): string {
  const tests = streams.map((stream) => `_stream:${/^\w[\w.-]*$/.test(stream) ? stream : JSON.stringify(stream)}`);
  const named = tests.length === 1 ? tests.join() : `(${tests.join(" OR ")})`;
  return named.length <= MAX_STREAM_FILTER_LENGTH ? `${named} status:*` : "(method:* OR ip:*) path:* status:*";
}

function webDashboard(requests: string, bin: string): DashboardSettings {
  return {
    name: "web",
    panels: [
      { title: "Requests", query: `${requests} | stats count() as requests` },
      { title: "Server errors", query: `${requests} status:>=500 | stats count() as errors` },
      { title: "Requests by status", query: `${requests} | stats count() as requests by ${bin}, status` },
      { title: "Top paths", query: `${requests} | top 10 path` },
      { title: "Top clients", query: `${requests} | top 10 ip` },
      { title: "Latest server errors", query: `${requests} status:>=500` },
    ],
  };
}

function errorsDashboard(bin: string): DashboardSettings {
  const errors = "(_level:error OR _level:fatal)";
  return {
    name: "errors",
    panels: [
      {
        title: "Errors",
        query: `${errors} | stats count() as errors, distinct(_host) as hosts, distinct(_stream) as streams`,
      },
      { title: "Errors over time", query: `${errors} | stats count() as errors by ${bin}, _level` },
      { title: "By stream", query: `${errors} | top 10 _stream` },
      { title: "By host", query: `${errors} | top 10 _host` },
      { title: "Most common errors", query: `${errors} | patterns | limit 10` },
      { title: "Latest errors", query: errors },
    ],
  };
}

/** `spanMs` is the length of the time range. */
export function builtInDashboards({ webStreams, hasErrors }: DashboardSurvey, spanMs: number): DashboardSettings[] {
  const width = BIN_WIDTHS.find((each) => spanMs <= MAX_BINS * (parseBinWidth(each)?.binMs ?? 0)) ?? "1y";
  const bin = `bin(${width})`;
  return [
    ...(webStreams.length > 0 ? [webDashboard(webFilter(webStreams), bin)] : []),
    ...(hasErrors ? [errorsDashboard(bin)] : []),
  ];
}
