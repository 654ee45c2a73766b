/** The scripts ask the command for candidates, one on each line. A name from the archive is never evaluated by the shell. */
export const COMPLETION_SCRIPTS: Readonly<Record<"bash" | "zsh", string>> = {
  bash: `_cordwood() {
  local candidate
  COMPREPLY=()
  while IFS= read -r candidate; do
    printf -v candidate %q "$candidate"
    COMPREPLY+=("$candidate")
  done < <("\${COMP_WORDS[0]/#\\~/$HOME}" completion --candidates -- "\${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null)
}
complete -o default -F _cordwood cordwood
`,
  zsh: `#compdef cordwood
_cordwood() {
  local -a candidates
  candidates=(\${(f)"$("\${words[1]/#\\~/$HOME}" completion --candidates -- "\${(@)words[2,CURRENT]}" 2>/dev/null)"})
  compset -P 1 '--*='
  if (( \${#candidates} )); then compadd -a candidates; else _files; fi
}
if [[ $funcstack[1] == _cordwood ]]; then _cordwood "$@"; else compdef _cordwood cordwood; fi
`,
};
