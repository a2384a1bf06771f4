import { type Offer, RECORD_TYPES, type Screen } from './screens.js';

const offer = (value: Offer): string =>
  value === 'file' ? 'FILE' : value === RECORD_TYPES ? '$types' : value.join(' ');

/** It needs no bash-completion package, and runs on the bash 3.2 of macOS. */
export function bash(screens: readonly Screen[]): string {
  const cases = screens.flatMap(({ path, commands, flags, args, variadic }) => {
    const key = (word: string): string => `"${path}|${word}"`;
    return [
      [key('flags'), flags.flatMap(({ spellings }) => spellings).join(' ')],
      ...(commands.length > 0 ? [[key('0'), commands.map(({ word }) => word).join(' ')]] : []),
      ...args.map((arg, i) => [variadic && i === args.length - 1 ? `${key('')}[0-9]*` : key(String(i)), offer(arg)]),
      ...flags.flatMap(({ spellings, value }) => (value ? [[spellings.map(key).join('|'), offer(value)]] : [])),
    ];
  });
  return `# bash completion for dnsproof, made by \`dnsproof completions bash\`.

# Sets $offer for "COMMAND|flags", "COMMAND|--flag" or "COMMAND|POSITION". It fails where no value goes.
_dnsproof_offer() {
  local types="${RECORD_TYPES.join(' ')}"
  case "$1" in
${cases.map(([pattern, words]) => `    ${pattern}) offer="${words}" ;;`).join('\n')}
    *) offer=""; return 1 ;;
  esac
}

_dnsproof() {
  local path="" flag="" position=0 offer word i current=\${COMP_WORDS[COMP_CWORD]}
  for ((i = 1; i < COMP_CWORD; i++)); do
    word=\${COMP_WORDS[i]}
    # Bash splits words at "=", ":" and "@". Those pieces belong to the word before.
    if [[ $word == = && $flag ]]; then continue
    elif [[ $word == [=:@]* || (! $flag && \${COMP_WORDS[i - 1]} == [=:@]*) ]]; then continue
    elif [[ $flag ]]; then flag=""
    elif [[ $word == -?* ]]; then _dnsproof_offer "$path|$word" && flag=$word
    elif _dnsproof_offer "\${path:+$path }$word|flags"; then path=\${path:+$path }$word
    else position=$((position + 1))
    fi
  done
  [[ $current == = ]] && current=""
  if [[ $flag ]]; then _dnsproof_offer "$path|$flag"
  elif [[ $current == -* ]]; then _dnsproof_offer "$path|flags"
  else _dnsproof_offer "$path|$position"
  fi
  COMPREPLY=()
  if [[ $offer == FILE ]]; then
    compopt -o filenames 2>/dev/null
    while IFS= read -r word; do COMPREPLY+=("$word"); done < <(compgen -f -- "$current")
  else
    COMPREPLY=($(compgen -W "$offer" -- "$current"))
  fi
}

complete -F _dnsproof dnsproof
`;
}
