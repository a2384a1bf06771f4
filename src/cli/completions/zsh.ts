import { type Flag, type Offer, RECORD_TYPES, type Screen } from './screens.js';

const quoted = (text: string): string => `'${text.replaceAll("'", `'\\''`)}'`;
const functionName = (path: string): string => `_dnsproof ${path}`.trim().replace(/[ -]/g, '_');

function action(value: Offer): string {
  if (value === 'file') return 'file:_files';
  return value === RECORD_TYPES ? 'type:_dnsproof_types' : `value:${value.length > 0 ? `(${value.join(' ')})` : ' '}`;
}

function flagSpecs({ spellings, summary, repeatable, value }: Flag): string[] {
  const help = `[${summary.replace(/[\][:\\]/g, '\\$&')}]`;
  return spellings.map((spelling) => {
    const joiner = !value ? '' : spelling.startsWith('--') ? '=' : '+';
    return quoted(
      `${repeatable ? '*' : `(${spellings.join(' ')})`}${spelling}${joiner}${help}${value ? `:${action(value)}` : ''}`,
    );
  });
}

function body({ commands, flags, args, variadic, path }: Screen): string {
  const specs = flags.flatMap(flagSpecs);
  if (commands.length === 0) {
    const positions = args.map((arg, i) => quoted(`${variadic && i === args.length - 1 ? '*' : i + 1}:${action(arg)}`));
    return `  _arguments \\\n    ${[...specs, ...positions].join(' \\\n    ')}`;
  }
  return `  local context state state_descr line
  local -A opt_args
  local -a choices=(
${commands.map(({ word, summary }) => `    ${quoted(`${word}:${summary}`)}`).join('\n')}
  )
  _arguments ${specs.join(' ')} '1: :->command' '*:: :->rest' && return
  case $state in
    command) _describe command choices ;;
    rest) (( $+functions[${functionName(path)}_\${line[1]//-/_}] )) && ${functionName(path)}_\${line[1]//-/_} ;;
  esac`;
}

export function zsh(screens: readonly Screen[]): string {
  return `#compdef dnsproof
# zsh completion for dnsproof, made by \`dnsproof completions zsh\`.

_dnsproof_types() {
  compadd "$@" -M 'm:{a-z}={A-Z}' ${RECORD_TYPES.join(' ')}
}

${screens.map((screen) => `${functionName(screen.path)}() {\n${body(screen)}\n}\n`).join('\n')}
# This file works both from $fpath and when it is sourced.
if [[ $funcstack[1] == _dnsproof ]]; then _dnsproof "$@"; else compdef _dnsproof dnsproof; fi
`;
}
