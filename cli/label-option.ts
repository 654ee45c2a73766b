/** `--label NAME=VALUE`, which gives labels in `import`, and selects by them everywhere else. */
import { type Command, InvalidArgumentError, Option } from "commander";
import { UsageError } from "../core/base/errors.ts";
import { groupBy } from "../core/base/group-by.ts";
import {
  LABEL_NAME,
  LABEL_NAME_RULE,
  LABEL_VALUE,
  LABEL_VALUE_RULE,
  type LabelGlobs,
  type Labels,
  MAX_LABELS,
} from "../core/base/labels.ts";

type Pair = readonly [name: string, value: string];

function addPair(text: string, earlier: readonly Pair[] = []): Pair[] {
  const [name, value] =
    /^([^=]*)=(.*)$/s
      .exec(text)
      ?.slice(1)
      .map((part) => part.trim()) ?? [];
  if (name === undefined || value === undefined) throw new InvalidArgumentError("Write NAME=VALUE, such as env=prod.");
  if (!LABEL_NAME.test(name)) throw new InvalidArgumentError(`Its name must have ${LABEL_NAME_RULE}.`);
  if (!LABEL_VALUE.test(value)) throw new InvalidArgumentError(`Its value must have ${LABEL_VALUE_RULE}.`);
  if (/,\s*[\w.-]+=/.test(value)) throw new InvalidArgumentError("Give each label a --label of its own.");
  return [...earlier, [name, value]];
}

export function labelOption(description: string): Option {
  return new Option("--label <name=value>", `${description}; may be repeated`).argParser(addPair);
}

/** Undefined without `--label`. */
export function labelGlobsOf(command: Command): LabelGlobs | undefined {
  const { label } = command.opts<{ label?: Pair[] }>();
  const byName = [...groupBy(label ?? [], ([name]) => name)];
  return label && Object.fromEntries(byName.map(([name, pairs]) => [name, pairs.map(([, value]) => value)]));
}

/** The labels to give to logs. Throws UsageError. */
export function givenLabelsOf(command: Command): Labels | undefined {
  const { label } = command.opts<{ label?: Pair[] }>();
  if (!label) return undefined;
  const labels = Object.fromEntries(label);
  const [twice] = label.find(([name, value]) => labels[name] !== value) ?? [];
  if (twice) throw new UsageError(`--label gives ${twice} two values`, { advice: "Give each label one value." });
  if (Object.keys(labels).length <= MAX_LABELS) return labels;
  throw new UsageError(`--label gives more than the limit of ${MAX_LABELS} labels`, { advice: "Leave some out." });
}
