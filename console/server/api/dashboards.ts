/** The dashboards, whose panels the page then asks for one by one. */
import type { Search } from "./explore.ts";
import type { ApiProblem } from "./problem.ts";

export type PanelShape = "number" | "chart" | "table" | "lines";

export interface Panel {
  readonly title: string;
  /** Empty if the panel names an unknown saved query. */
  readonly query: string;
  readonly shape: PanelShape;
  /** Set if the query cannot run. */
  readonly mistake?: ApiProblem | undefined;
}

export interface Dashboard {
  readonly name: string;
  readonly panels: readonly Panel[];
}

export interface Dashboards {
  /** Those of the settings, and then the built-in ones that suit the archive. */
  readonly dashboards: readonly Dashboard[];
  /** Set if the archive's newest line is older than the time range. */
  readonly endedAtMs?: number | undefined;
  /** Suggestions for the filters, from the archive's last days. A label is `NAME=VALUE`. */
  readonly hosts: readonly string[];
  readonly labels: readonly string[];
}

export interface DashboardRoutes {
  /** The time range decides how wide the bins of the built-in charts are. */
  dashboards: [Pick<Search, "since" | "until" | "timeZone">, Dashboards];
}
