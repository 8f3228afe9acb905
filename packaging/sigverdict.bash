# Bash completion for sigverdict. Options and rule identifiers come from the program, so they cannot go stale.
_sigverdict() {
  local program=${COMP_WORDS[0]} word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD - 1]}
  local command=("${COMP_WORDS[1]}") choices=
  [[ ${command[0]} == rules ]] && command+=("${COMP_WORDS[2]}")

  if ((COMP_CWORD == 1)); then
    choices="check watch decode rules merge help --help --version"
  elif ((COMP_CWORD == 2)) && [[ $before == help ]]; then
    choices="check watch decode rules merge"
  elif [[ $before == rules ]] && [[ $COMP_CWORD == 2 || ${command[0]} == help ]]; then
    choices="list show fields lint draft import"
  elif [[ $before == --test || $before == --expect || ($before == show && ${command[0]} == rules) ]]; then
    choices=$("$program" rules list 2> /dev/null | cut -d ' ' -f 1)
    [[ $before == --expect ]] && compopt -o nospace 2> /dev/null
  # Bash makes three words of ID=VERDICT.
  elif [[ $word == = && ${COMP_WORDS[COMP_CWORD - 2]} == --expect ]]; then
    choices="PASS FAIL INCONC" word=
  elif [[ $before == = ]] && ((COMP_CWORD > 3)) && [[ ${COMP_WORDS[COMP_CWORD - 3]} == --expect ]]; then
    choices="PASS FAIL INCONC"
  elif [[ $before == --ignore-layer ]]; then
    choices="sip rrc cs"
  elif [[ $before == -i || $before == --interface ]]; then
    choices="any $(command ls /sys/class/net 2> /dev/null)"
  elif [[ $word == -* ]]; then
    choices=$("$program" "${command[@]}" --help 2> /dev/null | grep -oE -- '--[a-z][a-z-]+' | sort -u)
  fi
  mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}
complete -o default -F _sigverdict sigverdict
