/** The built page, and the headers that keep it from loading or leaking anything. */
import fs from "node:fs";
import { join } from "node:path";
import { withErrorContext } from "../../core/base/errors.ts";

export const SECURITY_HEADERS: Readonly<Record<string, string>> = {
  "Content-Security-Policy": [
    "default-src 'none'",
    ...["script-src", "style-src", "img-src", "connect-src"].map((kind) => `${kind} 'self'`),
    ...["base-uri", "form-action", "frame-ancestors", "trusted-types"].map((kind) => `${kind} 'none'`),
    "require-trusted-types-for 'script'",
  ].join("; "),
  "Cache-Control": "no-store",
  "Cross-Origin-Opener-Policy": "same-origin",
  "Cross-Origin-Resource-Policy": "same-origin",
  "Referrer-Policy": "same-origin",
  "X-Content-Type-Options": "nosniff",
};

const FILES = [
  ["/", "index.html", "text/html"],
  ["/main.js", "main.js", "text/javascript"],
  ["/main.css", "main.css", "text/css"],
  ["/icon.svg", "icon.svg", "image/svg+xml"],
] as const;

/** Reads every file at the start, so that no request names a path on disk. */
export function readPage(folder: string): { path: string; type: string; text: string }[] {
  return FILES.map(([path, name, type]) => {
    const file = join(folder, name);
    const text = withErrorContext(
      `cannot read ${file}`,
      () => fs.readFileSync(file, "utf8"),
      "Install Cordwood again.",
    );
    return { path, type: `${type}; charset=utf-8`, text };
  });
}
