/** The rows for databases, system services and logging libraries, in the order in which they are tried. */
import type { TextFormat } from "../format.ts";
import { MYSQL, MYSQL_GENERAL } from "./databases/mysql.ts";
import { MYSQL_SLOW, SQL } from "./databases/mysql-slow.ts";
import { PGBOUNCER } from "./databases/pgbouncer.ts";
import { POSTGRES } from "./databases/postgres.ts";
import { POSTGRES_CSV } from "./databases/postgres-csv.ts";
import { REDIS } from "./databases/redis.ts";
import { GENERAL } from "./general/general.ts";
import { CELERY } from "./libraries/celery.ts";
import { KLOG } from "./libraries/klog.ts";
import { MONOLOG } from "./libraries/monolog.ts";
import { PYTHON } from "./libraries/python.ts";
import { RAILS, RUBY_LOGGER } from "./libraries/rails.ts";
import { CRON, PAM, SUDO } from "./system/accounts.ts";
import { AUDITD } from "./system/auditd.ts";
import { DNS_FORMATS } from "./system/dns.ts";
import { FAIL2BAN, NETFILTER } from "./system/firewalls.ts";
import { DOVECOT, EXIM } from "./system/mail.ts";
import { POSTFIX } from "./system/postfix.ts";
import { SSHD } from "./system/sshd.ts";

/** sshd comes early, so that no text that a client chose can make its line look like another program's. */
const SYSTEM = [PAM, SSHD, POSTFIX, DOVECOT, SUDO, CRON, AUDITD, NETFILTER, FAIL2BAN, EXIM, ...DNS_FORMATS];
const DATABASES = [PGBOUNCER, POSTGRES_CSV, POSTGRES, MYSQL, MYSQL_GENERAL, MYSQL_SLOW, SQL, REDIS];
const LIBRARIES = [KLOG, MONOLOG, RUBY_LOGGER, RAILS, CELERY, PYTHON];

export const APPLICATION_FORMATS: readonly TextFormat[] = [...SYSTEM, ...DATABASES, ...LIBRARIES, GENERAL];
