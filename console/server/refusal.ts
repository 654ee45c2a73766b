import { CordwoodError } from "../../core/base/errors.ts";

/** An error that has its own HTTP status. */
export class Refusal extends CordwoodError {
  readonly status: 401 | 403 | 404 | 413 | 429 | 503;
  /** The path at which a team's console signs people in, if that may help. */
  readonly signInAt: string | undefined;

  constructor(status: Refusal["status"], message: string, advice?: string, signInAt?: string) {
    super(message, { advice });
    this.status = status;
    this.signInAt = signInAt;
  }
}
