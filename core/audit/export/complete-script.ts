/** The auditor's check that no archive has been removed or added. It uses only what is built into a POSIX shell. */
import type { Proof } from "./proofs.ts";
import type { ExportScope } from "./scope.ts";

export function completeScript({ streams, hosts, firstDay, lastDay }: ExportScope, proofs: readonly Proof[]): string {
  const statementCount = (proofs.at(-1)?.number ?? 0) - (proofs[0]?.number ?? 0) + 1;
  const skipsOutOfScope = [
    streams && `case $stream in (${streams.join("|")}) ;; *) continue ;; esac`,
    hosts && `case $host in (${hosts.join("|")}) ;; *) continue ;; esac`,
    firstDay && `if [ "$day" \\< ${firstDay} ]; then continue; fi`,
    lastDay && `if [ "$day" \\> ${lastDay} ]; then continue; fi`,
  ].flatMap((line) => (line ? `\n    ${line}` : []));
  return `# Compares the archives in this folder with those that the statements list.
fail() { echo "FAILED: $1"; result=FAILED; }
result=OK
listed=0

set -- notary/*.txt
[ $# = ${statementCount} ] || fail "notary/ has $# statements, and must have ${statementCount}"

for statement in notary/*.txt; do
  while IFS='/ ' read -r sha256 folder stream day host file; do
    [ "$folder" = archives ] || continue
    name=archives/$stream/$day/$host/$file
    if [ -f "$name" ]; then listed=$((listed + 1)); continue; fi${skipsOutOfScope.join("")}
    if [ -f "left-out/$name.txt" ]; then
      read -r reason <"left-out/$name.txt"
      echo "left out: $name: $reason"
    else
      fail "$statement lists $name, which is not here"
    fi
  done <"$statement"
done

set -- archives/*/*/*/*
[ -e "$1" ] || shift
[ $# = $listed ] || fail "archives/ has $# files, of which the statements list $listed"

echo "Archives that the statements list: $listed. Complete: $result"
[ $result = OK ]
`;
}
