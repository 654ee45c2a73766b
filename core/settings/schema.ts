import * as z from "zod/mini";
import { alertRulesSection, alertsSection, metricsSection } from "./alerts.ts";
import { columnsSection } from "./columns.ts";
import { consoleSection } from "./console.ts";
import { dashboardsSection } from "./dashboards.ts";
import { flag, listOf, mapOf, section, text, timeZone, wholeNumber } from "./fields.ts";
import { hdfsSection } from "./hdfs.ts";
import { liveInterval, logRule, s3Section, shipSection, spoolSection, writersSection } from "./host.ts";
import { labelsSection } from "./labels.ts";
import { notarySection } from "./notary.ts";
import { parsersSection } from "./parsers.ts";
import { redactionSection } from "./redact.ts";
import { pricesSection, retentionSection } from "./retention.ts";
import { sourcesSection } from "./sources.ts";
import { stackSection } from "./stack.ts";
import { templateFunctions } from "./template-fields.ts";

/**
 * The settings file, which the agent and the stack both read. Every key is optional and gets its default where it is
 * used, so a run with no settings file never loads this schema.
 */
export const settingsSchema = section({
  archive: z.optional(text),
  data_dir: z.optional(text),
  host: z.optional(text),
  labels: z.optional(labelsSection),
  timezone: z.optional(timeZone),
  threads: z.optional(wholeNumber(1, 64)),

  logrotate: z.optional(listOf(text)),
  logrotate_state: z.optional(text),
  archive_only: z.optional(flag),
  live: z.optional(liveInterval),
  logs: z.optional(listOf(logRule)),
  writers: z.optional(writersSection),
  sources: z.optional(sourcesSection),
  redaction: z.optional(redactionSection),

  spool: z.optional(spoolSection),
  ship: z.optional(shipSection),
  s3: z.optional(s3Section),
  hdfs: z.optional(hdfsSection),

  retention: z.optional(retentionSection),
  prices: z.optional(pricesSection),
  notary: z.optional(notarySection),
  stack: z.optional(stackSection),

  alerts: z.optional(alertsSection),
  alert_rules: z.optional(alertRulesSection),
  metrics: z.optional(metricsSection),
  parsers: z.optional(parsersSection),
  columns: z.optional(columnsSection),
  queries: z.optional(mapOf(text)),
  dashboards: z.optional(dashboardsSection),
  console: z.optional(consoleSection),
  template_functions: z.optional(templateFunctions),
});

export type Settings = z.output<typeof settingsSchema>;
