import { CordwoodError } from "../../core/errors.ts";

/** An error that has its own HTTP status. */
export class Refusal extends CordwoodError {
  readonly status: 401 | 403 | 404 | 413;

  constructor(status: Refusal["status"], message: string, advice?: string) {
    super(message, { advice });
    this.status = status;
  }
}
