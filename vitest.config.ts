import { defineConfig } from "vitest/config";

const shared = { maxWorkers: 2, setupFiles: ["test/support/setup.ts"], testTimeout: 120_000, hookTimeout: 180_000 };

/** The time to start a child grows with the parent's memory. With these, glibc gives freed buffers back at once. */
const RETURN_FREED_MEMORY = { MALLOC_ARENA_MAX: "1", MALLOC_MMAP_THRESHOLD_: "65536" };

export default defineConfig({
  test: {
    maxConcurrency: 2,
    projects: [
      {
        test: {
          ...shared,
          name: "default",
          include: ["test/**/*.test.ts"],
          exclude: ["test/real/**", "test/athena/**", "test/hdfs/**", "test/releases/**"],
          // The tests spend a third of their time waiting, so three workers keep two cores busy.
          maxWorkers: 3,
          // A worker keeps its modules and its warm runners of the command from one file to the next.
          isolate: false,
          restoreMocks: true,
          unstubEnvs: true,
          env: { QUICK_COMMANDS: process.env.QUICK_COMMANDS ?? "1", ...RETURN_FREED_MEMORY },
        },
      },
      { test: { ...shared, name: "real", include: ["test/real/**/*.test.ts"], testTimeout: 600_000 } },
      { test: { ...shared, name: "athena", include: ["test/athena/*.test.ts"] } },
      { test: { ...shared, name: "hdfs", include: ["test/hdfs/*.test.ts"] } },
      {
        test: {
          ...shared,
          name: "releases",
          include: ["test/releases/*.test.ts"],
          globalSetup: "test/releases/builds.ts",
          testTimeout: 600_000,
        },
      },
    ],
  },
});
