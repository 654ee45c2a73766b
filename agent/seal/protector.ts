/** Applies the policy to whatever is about to enter the spool. The detectors and the cipher load only when a rule applies. */
import type { Recipient } from "../../core/base/age/keys.ts";
import { CordwoodError } from "../../core/base/errors.ts";
import type { LogOrigin } from "../../core/intake/policy/origin.ts";
import type { LogPolicy } from "../../core/intake/policy/policy.ts";
import type { OpenSpool, Purpose } from "../spool/destinations/open.ts";
import type { Context } from "../system/context.ts";
import { ProtectionMemory } from "./protection-memory.ts";
import type { Redactor, WantedProtection } from "./wanted-protection.ts";

/**
 * The redaction or encryption that already sealed lines still lack. "excluded" means that the lines must not be shipped
 * at all.
 */
export type MissingProtection = WantedProtection | "excluded";

/** What carries out a policy's `redact` and `encrypt`. Each is undefined when the policy does not ask for it. */
export interface ProtectionTools {
  readonly redactor: Redactor | undefined;
  readonly recipients: readonly Recipient[] | undefined;
}

/** Thrown for content that a rule with `archive: false` covers. */
export class ExcludedError extends CordwoodError {}

/** Throws when a rule cannot be applied, so that nothing is sealed without it. */
export async function protectionOf(context: Context, wanted: WantedProtection): Promise<ProtectionTools> {
  const { redact, encrypt, excludedContainers } = wanted;
  const hidesText = redact.length + excludedContainers.length > 0;
  return {
    redactor: hidesText ? (await import("./redactor.ts")).makeRedactor(context, wanted) : undefined,
    recipients: encrypt.length > 0 ? (await import("../../core/base/age/keys.ts")).parseRecipients(encrypt) : undefined,
  };
}

export class Protector {
  readonly memory: ProtectionMemory;
  readonly #context: Context;

  private constructor(context: Context, memory: ProtectionMemory) {
    this.#context = context;
    this.memory = memory;
  }

  static async open(context: Context, opened: OpenSpool, purpose?: Purpose): Promise<Protector> {
    const memory = new ProtectionMemory(context);
    await memory.update(opened, purpose !== "import" && purpose !== "one-off");
    return new Protector(context, memory);
  }

  /** Throws when the content must stay on the host: for good, with ExcludedError, or until the settings are back. */
  policyFor(origin: LogOrigin): LogPolicy {
    this.memory.checkNotWaiting(origin);
    const policy = this.#context.policies.policyFor(origin);
    const [excluding] = policy.reasons.archive;
    if (!excluding) return policy;
    const { kind, name, match } = excluding.rule;
    if (kind === "containers")
      throw new ExcludedError(`${name} in the settings leaves its container out`, {
        advice: "To archive it, take that pattern away.",
      });
    throw new ExcludedError(`${name} in the settings has archive: false for ${match.join(", ")}`, {
      advice: "To archive it all the same, add a later rule with its path and archive: true.",
    });
  }
}
