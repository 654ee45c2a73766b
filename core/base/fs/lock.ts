import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { CordwoodError, reason } from "../errors.ts";
import { formatDuration } from "../units.ts";
import { SYSTEM_ENV } from "./system-programs.ts";

const POLL_MS = 50;

/**
 * Takes flock(2) on a descriptor. False if another process still holds the lock after `waitMs`. Node has no flock, so
 * the `flock` program locks the inherited descriptor. The lock lasts until this process closes the descriptor or exits.
 */
export async function lockDescriptor(fd: number, waitMs: number): Promise<boolean> {
  const deadline = performance.now() + waitMs;
  for (let pauseMs = POLL_MS / 10; ; pauseMs = Math.min(pauseMs * 2, POLL_MS * 5)) {
    const child = spawnSync("flock", ["-n", "3"], { stdio: ["ignore", "ignore", "pipe", fd], env: SYSTEM_ENV });
    if (child.status === 0) return true;
    if (child.error || child.status !== 1 || child.stderr.length > 0) {
      throw new CordwoodError(`cannot run flock: ${child.error ? reason(child.error) : String(child.stderr).trim()}`, {
        advice: "Locking needs the flock program (util-linux or BusyBox) and a file system that has locks.",
      });
    }
    if (performance.now() >= deadline) return false;
    await sleep(pauseMs);
  }
}

export interface Lock {
  release(): void;
}

/** Locks a file, creating it if needed. Undefined if another process holds the lock for all of `waitMs`. */
export async function tryLock(path: string, waitMs: number): Promise<Lock | undefined> {
  const fd = fs.openSync(path, fs.constants.O_RDWR | fs.constants.O_CREAT | fs.constants.O_NOFOLLOW, 0o600);
  let held = false;
  try {
    held = await lockDescriptor(fd, waitMs);
  } finally {
    if (!held) fs.closeSync(fd);
  }
  return held ? { release: () => fs.closeSync(fd) } : undefined;
}

export async function requireLock(path: string, waitMs: number): Promise<Lock> {
  const lock = await tryLock(path, waitMs);
  if (lock) return lock;
  throw new CordwoodError(`another process has held ${path} for ${formatDuration(waitMs)}`, {
    advice: "Find that process with `lslocks`, and let it finish or stop it.",
  });
}

export async function withLock<T>(path: string, waitMs: number, work: () => Promise<T>): Promise<T> {
  const lock = await requireLock(path, waitMs);
  try {
    return await work();
  } finally {
    lock.release();
  }
}
