import { expect, test } from "vitest";
import { findersFor } from "../../../../core/lines/redact/finders.ts";
import { redactedText } from "../../../../core/lines/redact/redact.ts";
import { indexArchive } from "../../../../core/upkeep/indexing/indexer.ts";
import { putFile } from "../../../support/archives.ts";
import { scratchStore } from "../../../support/search.ts";

test.each([
  "192.0.2.1:50000 [01/Mar/2026:14:05:09.000] front back/s1 0/0/5 212 -- 1/1/0/0/0 0/0",
  "192.0.2.1 [01/Mar/2026:14:05:09 +0000] TCP 200 10 20 0.001",
  '2001:db8::7 - ann@example.org [01/Mar/2026:14:05:09 +0000] "GET / HTTP/1.1" 200 5',
  '192.0.2.1, 198.51.100.4 - - [01/Mar/2026:14:05:09 +0000] "GET / HTTP/1.1" 200 5',
  "Mar  1 14:05:09 192.0.2.1 sshd[7]: closed",
  "2026-03-01 14:05:09::INFO::192.0.2.1",
])("%s keeps its time when it is redacted", async (line) => {
  for (const kind of ["ip", "ip_hash"]) {
    const redacted = redactedText(
      line,
      findersFor([kind, "email"], () => Buffer.from("0123456789abcdef")),
    );
    expect(redacted).not.toBe(line);
    const { store } = scratchStore();
    const [key] = await putFile(store, `${redacted}\n`);
    expect((await indexArchive(store, key)).entry.from, redacted).toBe("2026-03-01T14:05:09.000Z");
  }
});
