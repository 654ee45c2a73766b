import { byPattern, type TextFormat } from "../../format.ts";

const raw = String.raw;
const HEADER = raw`\[\d{4}-\d\d-\d\d [\d:,]{8,12}: [A-Z]+/(?<thread>[\w:-]+)\] `;
const TASK = raw`(?:Task |Received task: )?(?<task>[A-Za-z_][\w.]{0,300})\[(?<task_id>[\w-]+)\](?: (?<event>[a-z]+)\b)?`;

/** A Celery worker. Its `thread` is the name of the process. */
export const CELERY: TextFormat = {
  name: "celery",
  samples: ["[2026-03-01 10:00:00,123: INFO/ForkPoolWorker-2] Task shop.tasks.bill[0b9e4a52] succeeded in 0.25s: None"],
  firstCharacter: /\[/,
  read: byPattern(new RegExp(`^${HEADER}(?=(?<message>.*))(?:${TASK})?`, "s")),
  pairs: "win",
};
