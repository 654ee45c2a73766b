/** Passes on to the page whatever could not be read, with advice that suits a console and not a command. */

import { NEXT_STEPS, type Reader } from "../../../core/reading/search/unread.ts";
import { DATE_UNDATED_ARCHIVES } from "../../../core/storage/catalog/assumed-spans.ts";
import type { StreamingJob } from "../job.ts";

function identityAdvice({ identities }: StreamingJob): string {
  const start = 'Start the console again with "cordwood ui --identity FILE"';
  return identities.length > 0
    ? `No key that the console was given opens them. ${start}, where FILE has the age private key that does.`
    : `${start}, where FILE has the age private key.`;
}

export function readerOf(job: StreamingJob): Required<Reader> {
  const adviceFor = { "include-undated": DATE_UNDATED_ARCHIVES, "give-identity": identityAdvice(job) };
  return {
    identities: job.identities,
    onUnread(unread) {
      const advice = unread.kind === "encrypted" ? adviceFor["give-identity"] : NEXT_STEPS[unread.kind];
      void job.send({ type: "unread", ...unread, advice });
    },
    onWarning(message, advice, remedy) {
      void job.send({ type: "warning", message, advice: remedy ? adviceFor[remedy] : advice, remedy });
    },
  };
}
