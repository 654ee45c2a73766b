/** The browsers that are signed in. They are kept in memory, so a restart signs everyone out. */
import { sha256 } from "../../../core/base/sha256.ts";
import { Refusal } from "../refusal.ts";
import type { Person } from "./provider.ts";
import { newSecret } from "./secrets.ts";

const MAX_SESSIONS_OF_PERSON = 20;

interface Session {
  person: Person;
  readonly endsMs: number;
  checkedMs: number;
  /** A refresh token may work only once, so requests that arrive together share one check. */
  checking?: Promise<void> | undefined;
}

export interface SessionRules {
  readonly lengthMs: number;
  readonly recheckMs: number;
  recheck(person: Person): Promise<Person>;
  /** Called when the provider no longer vouches for someone. */
  onRevoked(person: Person, cause: string): void;
}

export class Sessions {
  /** By the hash of the cookie's value, oldest first. */
  readonly #sessions = new Map<string, Session>();
  readonly #rules: SessionRules;

  constructor(rules: SessionRules) {
    this.#rules = rules;
  }

  /** Gives the value for the browser's cookie. */
  open(person: Person): string {
    const cookie = newSecret();
    const nowMs = Date.now();
    this.#sessions.set(sha256(cookie), { person, endsMs: nowMs + this.#rules.lengthMs, checkedMs: nowMs });
    let own = 0;
    for (const [key, session] of [...this.#sessions].reverse()) {
      if (session.person.subject === person.subject && ++own > MAX_SESSIONS_OF_PERSON) this.#sessions.delete(key);
      if (session.endsMs <= nowMs) this.#sessions.delete(key);
    }
    return cookie;
  }

  /** Gives the person whose session it was. */
  close(cookie: string): Person | undefined {
    const person = this.#sessions.get(sha256(cookie))?.person;
    this.#sessions.delete(sha256(cookie));
    return person;
  }

  /** Undefined if the session has ended. Throws while a check is due and the provider cannot be asked. */
  async personOf(cookie: string): Promise<Person | undefined> {
    const session = this.#sessions.get(sha256(cookie));
    if (!session || session.endsMs <= Date.now()) return undefined;
    if (Date.now() - session.checkedMs >= this.#rules.recheckMs) {
      session.checking ??= this.#check(cookie, session).finally(() => {
        session.checking = undefined;
      });
      await session.checking;
    }
    return this.#sessions.get(sha256(cookie))?.person;
  }

  async #check(cookie: string, session: Session): Promise<void> {
    try {
      session.person = await this.#rules.recheck(session.person);
      session.checkedMs = Date.now();
    } catch (error) {
      if (!(error instanceof Refusal) || error.status !== 401) throw error;
      this.close(cookie);
      this.#rules.onRevoked(session.person, error.message);
    }
  }
}
