/** Ruby's Logger, and the lines that Rails writes for a request, with or without that Logger's prefix and tags. */
import { CapturedFields } from "../../../fields/captured.ts";
import { CommonlyNamedFields } from "../../../fields/common-names.ts";
import { LayeredFields, LazyFields } from "../../../fields/layered.ts";
import type { Fields } from "../../../fields/values.ts";
import type { TextFormat } from "../../format.ts";
import { detailsOf, fieldsByWording, IP, wordings } from "../wordings.ts";

const raw = String.raw;
const LOGGER_PREFIX = /^[DIWEFA], \[[^\]#]{8,40}#(?<pid>\d+)\] +[A-Z]{3,5} -- (?<logger>\S{1,100}?)?:(?: |$)/;
const TAGS = /^(?:\[[^[\]]{1,100}\] ){0,8}/;
const REQUEST_ID = wordings(raw`.*?\[(?<request_id>[\da-f]{8}(?:-?[\da-f]{4}){3}-?[\da-f]{12})\]`);
const MS = raw`\d+(?:\.\d+)?(?=ms)`;
const STARTED = /^Started [A-Z]+ "/;
const MAY_BE_REQUEST =
  /^(?:Started [A-Z]|Processing by |Completed \d|Redirected to |Render| {2}\S|[A-Z]\w+::|[A-Z]\w+Error \()/;
const REQUEST_LINES = wordings(
  `Started (?<method>[A-Z]+) "(?<path>[^"]*)" for (?<ip>${IP})?`,
  raw`Processing by (?<controller>[\w:]+)#(?<action>\w+) as(?: (?<format>\S+))?`,
  raw`Completed (?<status>\d{3}) [\w '-]{0,40}?in (?<duration_ms>${MS})(?:ms \((?:Views: (?<view_ms>${MS})ms)?(?: \| )?(?:ActiveRecord: (?<db_ms>${MS}))?)?(?:.{0,100}?Allocations: (?<allocations>\d+)\b)?`,
  raw`Redirected to (?<location>https?://\S+)$`,
  raw` {0,2}Rendered (?:layout |collection of )?(?<template>\S+) .{0,200}?\((?:Duration: )?(?<render_ms>${MS})`,
  raw` {2}(?<query_name>[A-Z][\w:]*(?: [\w:?]+){0,3}) \((?<sql_ms>${MS})ms\) +(?<statement>\S.*)`,
  raw` {2}Parameters: (?<parameters>\{.*)`,
  raw`(?<exception>(?:[A-Z]\w*::){1,8}[A-Z]\w*|[A-Z]\w*Error) \(.*\):$`,
);

function requestFields(message: string): Fields | undefined {
  const fields = MAY_BE_REQUEST.test(message) ? fieldsByWording(REQUEST_LINES, message) : undefined;
  return fields && new CommonlyNamedFields(fields);
}

const tagsOf = (text: string): string => (text.startsWith("[") ? (TAGS.exec(text)?.[0] ?? "") : "");

function readRails(text: string): Fields | undefined {
  const tags = tagsOf(text);
  const fields = requestFields(text.slice(tags.length));
  return fields && new LayeredFields(fields, detailsOf(REQUEST_ID, tags));
}

/** Without the Logger's prefix, a request is one entry, unless its tags show that the line before is of another request. */
function continuesEntry(text: string, previous: string): boolean | undefined {
  const tags = tagsOf(text);
  const message = text.slice(tags.length);
  if (!requestFields(message)) return undefined;
  return !STARTED.test(message) && (tags === "" || !previous.startsWith("[") || tags === tagsOf(previous));
}

export const RAILS: TextFormat = {
  name: "rails",
  samples: [
    'Started GET "/orders/41?full=1" for 192.0.2.9 at 2026-03-01 10:00:00 +0000',
    "[0b9e4a52-7c1d-4e0f-9a36-5d2f8c714b60] Processing by OrdersController#show as HTML",
    "Completed 200 OK in 58ms (Views: 40.4ms | ActiveRecord: 15.3ms | Allocations: 9120)",
  ],
  firstCharacter: /[A-Z[ ]/,
  read: readRails,
  continuesEntry,
};

export const RUBY_LOGGER: TextFormat = {
  name: "ruby",
  samples: [
    "W, [2026-03-01T10:00:00.123456 #577]  WARN -- billing: card expires soon",
    "I, [2026-03-01T10:00:00.123456 #577]  INFO -- : [0b9e4a52-7c1d-4e0f-9a36-5d2f8c714b60] Completed 404 Not Found in 3ms",
  ],
  firstCharacter: /[DIWEFA]/,
  read(text) {
    const prefix = LOGGER_PREFIX.exec(text);
    if (!prefix) return undefined;
    const rest = text.slice(prefix[0].length);
    const tags = tagsOf(rest);
    const message = rest.slice(tags.length);
    const own = new CapturedFields({ ...prefix.groups, tags: tags.trimEnd() || undefined, message });
    return new LayeredFields(own, detailsOf(REQUEST_ID, tags), new LazyFields(() => requestFields(message)));
  },
  pairs: "win",
};
