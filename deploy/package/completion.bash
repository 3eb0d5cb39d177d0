# shellcheck shell=bash
# Completes ropewalk and ropewalkd from their own help, and otherwise with file names.
_ropewalk() {
  local word=${COMP_WORDS[COMP_CWORD]} command=("${COMP_WORDS[0]}") given choices
  local subcommands='/^Subcommands:/,/^$/s/^  \([a-z][a-z0-9-]*\).*/\1/p'
  for given in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    if "${command[@]}" --help | sed -n "$subcommands" | grep -qxF -- "$given"; then command+=("$given"); fi
  done
  if [[ $word == -* ]]; then
    choices=$("${command[@]}" --help | sed -n 's/^  \(-.,\)\?\(--[a-z-]*\).*/\2/p')
  else
    choices=$("${command[@]}" --help | sed -n "$subcommands")
  fi
  mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}
complete -o default -F _ropewalk ropewalk ropewalkd
