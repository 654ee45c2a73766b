import type { Option } from "commander";
import type { CommandFacts, CommandTree } from "./command-tree.ts";

const FILES: Readonly<Record<string, string>> = {
  "/etc/cordwood/cordwood.yaml": "The settings.",
  "/etc/cordwood/environment": "Variables for the units, such as AWS credentials.",
  "/etc/logrotate.conf": "What is rotated, and when.",
  "/var/lib/cordwood/spool": "Archives that wait to be shipped. Removing the package leaves it.",
  "/usr/share/doc/cordwood": "The manual.",
};

const roff = (text: string): string => text.replaceAll("\\", "\\e").replaceAll("-", "\\-").replace(/^[.']/gm, "\\&$&");
const item = (term: string, text: string): string => `.TP\n\\fB${roff(term)}\\fR\n${roff(text)}`;
const optionItem = ({ flags, description }: Option): string => item(flags, description);

function commandSection({ name, usage, description, options }: CommandFacts): string[] {
  return [`.SS "${roff(`${name} ${usage}`.trim())}"`, roff(description), ...options.map(optionItem)];
}

export function manPage(
  { commands, commonOptions }: CommandTree,
  about: { version: string; description: string },
): string {
  return [
    `.TH CORDWOOD 8 "" "cordwood ${about.version}" "System Administration"`,
    ".SH NAME",
    "cordwood \\- rotate logs, archive them, and search the archive",
    ".SH SYNOPSIS",
    "\\fBcordwood\\fR \\fICOMMAND\\fR [\\fIoptions\\fR]",
    ".br",
    "\\fBcordwood\\-logrotate\\fR [\\fIoptions\\fR] \\fICONFIG\\fR...",
    ".SH DESCRIPTION",
    `${roff(about.description)}.`,
    "Nothing on a host changes until \\fBcordwood install\\fR is run.",
    "\\fBcordwood\\-logrotate\\fR is \\fBcordwood rotate\\fR.",
    ".SH OPTIONS",
    "Every command takes these.",
    ...commonOptions.map(optionItem),
    ".SH COMMANDS",
    ...commands.flatMap(commandSection),
    '.SH "EXIT STATUS"',
    item("rotate, run", "As logrotate: 0, 1 for a failure, and 3 when the state file is locked."),
    item(
      "search",
      "As grep: 0, 1 for no match, 2 for a failure; and 3 when archives that may match could not be read.",
    ),
    item("others", "0, 1 for a failure, and 2 for a wrong call."),
    ".SH FILES",
    ...Object.entries(FILES).map(([path, text]) => item(path, text)),
    '.SH "SEE ALSO"',
    "\\fBlogrotate\\fR(8), \\fBsystemd.timer\\fR(5)\n",
  ].join("\n");
}
