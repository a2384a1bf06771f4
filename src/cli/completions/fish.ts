import { type Offer, RECORD_TYPES, type Screen } from './screens.js';

const quoted = (text: string): string => `'${text.replace(/['\\]/g, '\\$&')}'`;

function offer(value: Offer): string {
  if (value === 'file') return ' -F';
  return value === RECORD_TYPES ? " -f -a '(__dnsproof_types)'" : ` -f -a ${quoted(value.join(' '))}`;
}

function rules({ path, commands, flags, args, variadic }: Screen): string[] {
  /** `rest` is a pattern for the arguments after the command's words. */
  const when = (rest: string): string => `complete -c dnsproof -n "__dnsproof_at '${path}${rest}'"`;
  return [
    ...commands.map(({ word, summary }) => `${when('')} -a ${word} -d ${quoted(summary)}`),
    ...flags.map(({ spellings: [long, short], summary, value }) => {
      const names = `-l ${long!.slice(2)}${short ? ` -s ${short.slice(1)}` : ''}`;
      return `${when(commands.length > 0 ? '' : '( .*)?')} ${names}${value ? ` -r${offer(value)}` : ''} -d ${quoted(summary)}`;
    }),
    ...args.map((arg, i) => when(`( [^ ]+){${i}${variadic && i === args.length - 1 ? ',' : ''}}`) + offer(arg)),
  ];
}

export function fish(screens: readonly Screen[]): string {
  const valued = new Set(
    screens.flatMap(({ flags }) => flags.flatMap(({ spellings, value }) => (value ? spellings : []))),
  );
  return `# fish completion for dnsproof, made by \`dnsproof completions fish\`.

# Whether the words so far, less flags and their values, match a pattern.
function __dnsproof_at
    set -l words
    set -l skip 0
    for word in (commandline -opc)[2..]
        if test $skip = 1
            set skip 0
        else if contains -- $word ${[...valued].join(' ')}
            set skip 1
        else if not string match -qr -- '^-.' $word
            set -a words (string replace -a -- ' ' _ $word)
        end
    end
    string match -qr -- "^$argv[1]\\$" "$words"
end

function __dnsproof_types
    printf '%s\\n' ${RECORD_TYPES.join(' ')}
end

complete -c dnsproof -f
${screens.flatMap(rules).join('\n')}
`;
}
