/** What the shape of a name says about it: whether it is a logger's, a thread's, or a word of the message. */

export const NUMBER: RegExp = /^(?:#|pid[ :]?)?(\d+)$/i;
/** Erlang's id of a process. */
export const ERLANG_PID: RegExp = /^\d+\.\d+\.\d+$/;
/** A file or a class with a line number, and perhaps a function: `cart.go:41`, `shop.cart:add:41`. */
export const SOURCE: RegExp =
  /^([A-Za-z_.][\w$./@-]*(?:::\w+)*)(?::([A-Za-z_<][\w<>]*))? *[:@](\d+)(?::([A-Za-z_<][\w<>]*))?$/;
/** ZooKeeper's `thread:Class@line`. */
export const THREAD_AND_SOURCE: RegExp = /^(.+):([A-Za-z][\w$.]*)@(\d+)$/;
export const SOURCE_FILE: RegExp = /\.(?:java|scala|kt|go|py|rb|rs|c|cc|cpp|h|cs|js|ts|php|exs?|erl|lua|pl|swift)$/;
/** `com.example.Orders`, `shop::cart`, `o.a.c.c.C.[Tomcat].[/]` */
export const QUALIFIED: RegExp = /^[A-Za-z_][\w$-]*(?:(?:\.|::|\\)(?:[A-Za-z_$][\w$-]*|<\w+>|\[[^\]]*\]))+(?:#\w+)?$/;
/** The name of a host, a file or an exception starts a message far more often than it names a logger. */
export const NOT_A_LOGGER: RegExp =
  /(?:\.(?:com|org|net|io|local|internal|lan|de|uk|json|ya?ml|xml|txt|md|csv|conf|cfg|ini|toml|properties|sock|pid|gz|zip|jar|war|html|pdf|png|jpg|sh|exe|dll|service)|Exception|Error|Warning)$/;
/** Groups that name no thread and no logger: a place in the source, and log4net's empty context. */
export const NO_NAME: RegExp = /\.java:\w+\(|^\(null\)$|^line \d+$|^\W*$/;
export const IDENTIFIER: RegExp = /^[A-Za-z_][\w$/#:()-]*$/;
/** Prose has no capital inside a word, and no underscore. */
export const CODE_LIKE: RegExp = /[a-z][A-Z]|[A-Z]{2}[a-z]{2}|[_$]/;
export const THREAD_LIKE: RegExp =
  /^main$|thread|pool-|^(?:qtp|0x)[\da-f]|exec-|.(?:Process|[Ww]orker)$|[A-Za-z\])][-#: ]+#?\d+$|^(?:conn|scheduler|worker)_?\d+$/i;
export const REQUEST_ID: RegExp = /^(?:req-)?[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}\b/;

/** Words that often start a message and have a colon or a dash after them. */
const OPENERS = `error errors err warning warn note notice info debug fatal exception failure fail success done ok usage
  timeout retry request response result results status reason cause message msg query command cmd url uri path file
  user username name id host port address version config options args params parameters headers body payload data input
  output value key count total size time duration elapsed progress summary stats step stage state event task job order
  start stop end finish begin exit sent got found set read write get post put delete patch head todo test check skip
  stdout stderr traceback environment mode connection login logout abort important`;
const OPENER = new RegExp(`^(?:${OPENERS.replace(/\s+/g, "|")}|[a-z]{2,}(?:ed|ing))$`, "i");

export const mayStartMessage = (word: string): boolean =>
  /[_a-z](?:_id|Id|ID)$/.test(word) || (!CODE_LIKE.test(word) && OPENER.test(word));

/** What follows a setting's name or an event's name at the start of a message. */
export const ABOUT_A_NAME: RegExp =
  /^(?:$|[^a-z]|\S+=|(?:is|was|are|has|not|set|does|must|should|will|took|failed|called|returned)\b)/;
