/**
 * A directory has no events, so its store leaves an empty note for each archive that it is given. A run indexes those
 * archives and need not list the others. A note is not synced: if a crash loses one, a sweep finds the archive later.
 */
import fs from "node:fs";
import { join } from "node:path";
import { unless } from "../../base/errors.ts";
import { ABSENT } from "./directory-layout.ts";

/**
 * A note's name is the archive's key with `=` for each slash, and without the ending, so no tool takes it for a log.
 * An encrypted archive's note ends in `+`.
 */
const ENDING = ".log.gz";
const ENCRYPTED_ENDING = ".log.gz.age";
const ARCHIVE_KEY = /^archives(\/[\w.-]+){4}\.log\.gz(\.age)?$/;

export class ArrivalNotes {
  readonly #folder: string;

  constructor(workFolder: string) {
    this.#folder = join(workFolder, "arrivals");
  }

  /** Does nothing for a key that is not an archive's. `mode` is that of the store's folders. */
  note(key: string, mode: number): void {
    if (!ARCHIVE_KEY.test(key)) return;
    fs.mkdirSync(this.#folder, { recursive: true, mode });
    // A key that is too long for a file name gets no note. A sweep finds its archive later.
    unless(["ENAMETOOLONG"], () => fs.writeFileSync(this.#pathOf(key), "", { mode: mode & 0o666 }));
  }

  keys(): string[] {
    const names = unless(ABSENT, () => fs.readdirSync(this.#folder)) ?? [];
    return names
      .map((name) => (name.endsWith("+") ? name.slice(0, -1) + ENCRYPTED_ENDING : name + ENDING).replaceAll("=", "/"))
      .filter((key) => ARCHIVE_KEY.test(key))
      .sort();
  }

  forget(key: string): void {
    if (!ARCHIVE_KEY.test(key)) return;
    unless([...ABSENT, "ENAMETOOLONG"], () => fs.unlinkSync(this.#pathOf(key)));
  }

  #pathOf(key: string): string {
    const name = key.slice(0, key.lastIndexOf(ENDING)) + (key.endsWith(ENCRYPTED_ENDING) ? "+" : "");
    return join(this.#folder, name.replaceAll("/", "="));
  }
}
