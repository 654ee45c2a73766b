/** The environment for the system programs that Cordwood itself runs: no secrets, and a path that cron cannot shorten. */
export const SYSTEM_ENV: NodeJS.ProcessEnv = {
  PATH: [process.env.PATH, "/usr/local/bin:/usr/bin:/bin:/usr/sbin:/sbin"].filter(Boolean).join(":"),
  LC_ALL: "C",
};
