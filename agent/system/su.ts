import { withErrorContext } from "../../core/base/errors.ts";
import type { Account } from "./accounts.ts";

let isSwitched = false;

/**
 * Runs `work` as the account of a `su` directive. The switch is the whole process's, so `work` must be synchronous:
 * then nothing else runs meanwhile but the thread pool, which only works on descriptors that are already open.
 */
export function asAccount<T>(account: Account | undefined, work: () => T): T {
  if (!account || isSwitched) return work();
  const uid = process.geteuid?.() ?? 0;
  const gid = process.getegid?.() ?? 0;
  if (account.uid === uid && account.gid === gid) return work();
  const failure = `error switching euid from ${uid} to ${account.uid} and egid from ${gid} to ${account.gid}`;
  isSwitched = true;
  try {
    const become = (): void => {
      process.setegid?.(account.gid);
      process.seteuid?.(account.uid);
    };
    withErrorContext(failure, become, "Only root can use su to become another user.");
    return work();
  } finally {
    process.seteuid?.(uid);
    process.setegid?.(gid);
    isSwitched = false;
  }
}
