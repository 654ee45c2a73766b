/**
 * The environment for the system programs that Cordwood runs. It has no secrets, and its PATH is complete even under
 * cron.
 */
export const SYSTEM_ENV: NodeJS.ProcessEnv = {
  PATH: [process.env.PATH, "/usr/local/bin:/usr/bin:/bin:/usr/sbin:/sbin"].filter(Boolean).join(":"),
  LC_ALL: "C",
};
