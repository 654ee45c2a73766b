import type { TextFormat } from "../../format.ts";
import { REQUEST_IN_MESSAGE } from "../http/app-servers.ts";
import { fieldsByWording, wordings } from "../wordings.ts";

const raw = String.raw;
const TIME = raw`\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(?:,\d{3})?`;
const LEVEL = "(?:DEBUG|INFO|WARNING|ERROR|CRITICAL)";
const NAME = raw`(?<logger>[A-Za-z_][\w.-]{0,200})`;
const LAYOUTS = wordings(
  raw`(?:${TIME}[ :])?${LEVEL}:${NAME}:(?![/\\:])(?<message>.*)`,
  raw`${TIME}(?::| - )(?!${LEVEL})(?<logger>[A-Za-z_][\w.-]{0,200}(?: \w{1,40}){0,3})(?::| - )${LEVEL}(?::| +- )(?<message>.*)`,
  // Flask's default, and the `verbose` of Django's manual.
  raw`\[${TIME}\] ${LEVEL} in ${NAME}: (?<message>.*)`,
  raw`${LEVEL} ${TIME} ${NAME} (?<pid>\d+) (?<thread>\d+) (?<message>.*)`,
);

/** Python's `logging`: the default of `basicConfig`, and the layouts of its manual. The general reader has the others. */
export const PYTHON: TextFormat = {
  name: "python",
  samples: ["WARNING:shop.cart:stock is low", "2026-03-01 10:00:00,123 - shop.cart - ERROR - payment failed"],
  firstCharacter: /[\dDIWEC[]/,
  read: (text) => fieldsByWording(LAYOUTS, text),
  pairs: "win",
  variants: [REQUEST_IN_MESSAGE],
};
