/** A real file system in an image file. Mounting one needs root and a loop device. */
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { unless } from "../../core/base/errors.ts";
import { Sandbox } from "./sandbox.ts";

/** No blocks are kept back for root, so that a full disk is full for everyone. */
const MKFS_OPTIONS = { ext4: ["-b", "4096", "-m", "0"], xfs: [] };

export class Disk {
  #box = new Sandbox();

  /** XFS needs at least 300 MB. The image is sparse. */
  constructor(type, megabytes) {
    const image = this.#box.write("image", "");
    this.dir = this.#box.path("mount");
    try {
      fs.truncateSync(image, megabytes * 2 ** 20);
      fs.mkdirSync(this.dir);
      execFileSync(`/usr/sbin/mkfs.${type}`, ["-q", ...MKFS_OPTIONS[type], image]);
      execFileSync("mount", ["-o", "loop", image, this.dir]);
    } catch (cause) {
      this.#box.remove();
      throw new Error(`cannot mount an image of ${type}; that needs root, mkfs.${type} and a loop device`, { cause });
    }
  }

  /** Takes all the free space but `spareBytes`. */
  fill(spareBytes = 0) {
    const fd = fs.openSync(join(this.dir, "filler"), "a");
    for (const chunk of [Buffer.alloc(2 ** 20), Buffer.alloc(4096)]) {
      while (unless(["ENOSPC"], () => fs.writeSync(fd, chunk)));
      // Gives back what the file system had set aside for writing these out.
      fs.fsyncSync(fd);
    }
    fs.ftruncateSync(fd, Math.max(fs.fstatSync(fd).size - spareBytes, 0));
    fs.closeSync(fd);
  }

  free() {
    fs.rmSync(join(this.dir, "filler"), { force: true });
  }

  remove() {
    execFileSync("umount", ["--lazy", this.dir]);
    this.#box.remove();
  }
}

/** A disk that is removed when the running test ends. */
export function disk(type, megabytes) {
  const made = new Disk(type, megabytes);
  onTestFinished(() => made.remove());
  return made;
}
