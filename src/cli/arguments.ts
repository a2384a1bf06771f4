/**
 * Reads a well-formed command line straight from the table. Loading commander would take longer than verifying a
 * proof, so it is kept for help and for explaining mistakes. A test holds the two to the same reading.
 */
import { formatHostPort } from '../base/address.js';
import { usageError } from '../base/errors.js';
import type { OptionSpec } from './shared/spec.js';
import { COMMANDS, type Command, type OptionValues } from './table.js';

export interface Parsed {
  readonly command: Command;
  readonly args: readonly string[];
  readonly options: OptionValues;
}

export function optionKey({ name }: OptionSpec): string {
  return name.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase());
}

function commandIn(argv: readonly string[]): Command | undefined {
  return COMMANDS.find(({ name }) => name.split(' ').every((word, i) => word === argv[i]));
}

/** Spells dig's `@SERVER` as `-r SERVER` and `+short` as `--short`, where a command has them. Values stay as they are. */
export function withDigWords(argv: readonly string[]): readonly string[] {
  const options = commandIn(argv)?.options ?? [];
  if (!options.some(({ name }) => name === 'resolver')) return argv;
  const switches = options.flatMap(({ short, value }) => (short && value === undefined ? short : [])).join('');
  const takesValue = (word: string): boolean => {
    const letter = word.replace(new RegExp(`^-[${switches}]*`), '-');
    return options.some(
      ({ name, short, value }) => value && (word === `--${name}` || (short && letter === `-${short}`)),
    );
  };
  const words: string[] = [];
  for (let at = 0; at < argv.length; at++) {
    const word = argv[at]!;
    if (word === '--') return [...words, ...argv.slice(at)];
    if (takesValue(word)) words.push(...argv.slice(at, ++at + 1));
    else if (word === '+short' && options.some(({ name }) => name === 'short')) words.push('--short');
    else words.push(...(/^@./.test(word) ? ['-r', withDigPort(word.slice(1))] : [word]));
  }
  return words;
}

/** Spells dig's `HOST#PORT` as `HOST:PORT`. After a scheme, `#` keeps its meaning, as in `tls://ADDRESS#NAME`. */
function withDigPort(server: string): string {
  const [, host, port] = /^\[?([^/#\]]+)\]?#(\d+)$/.exec(server) ?? [];
  return host === undefined ? server : formatHostPort({ host, port: Number(port) });
}

/** Undefined for anything but the plainest syntax, correctly used. */
export function parsePlain(argv: readonly string[]): Parsed | undefined {
  const command = commandIn(argv);
  if (!command) return undefined;
  const args: string[] = [];
  const options: OptionValues = {};
  for (let at = command.name.split(' ').length; at < argv.length; at++) {
    const word = argv[at]!;
    if (word === '-' || !word.startsWith('-')) {
      args.push(word);
      continue;
    }
    const option = command.options.find(({ name, short }) => word === `--${name}` || (short && word === `-${short}`));
    if (!option) return undefined;
    const key = optionKey(option);
    const value = option.value === undefined || argv[++at];
    if (value === undefined || (option.choices && !option.choices.includes(value as string))) return undefined;
    options[key] = option.repeatable ? [...((options[key] ?? []) as string[]), value as string] : value;
  }
  const fits =
    (args.length <= command.args.length || command.args.at(-1)?.variadic) &&
    command.args.every(({ required, choices }, i) =>
      args[i] === undefined ? !required : (choices?.includes(args[i]) ?? true),
    );
  return fits ? { command, args, options } : undefined;
}

/** Fills in options from the environment and from their defaults. */
export function withDefaults({ command, options }: Parsed, env: NodeJS.ProcessEnv): OptionValues {
  const filled = { ...options };
  for (const option of command.options) {
    const key = optionKey(option);
    // Zone files on the command line are a choice of source, which the environment must not overrule.
    const fromEnv = option.env && !(key === 'resolver' && options.zone) ? env[option.env]?.trim() : undefined;
    const value = filled[key] ?? (fromEnv && option.repeatable ? fromEnv.split(/[\s,]+/) : fromEnv || option.default);
    if (value !== undefined) filled[key] = value;
    else if (option.required) {
      throw usageError(
        'missing-option',
        `${command.name} needs --${option.name} ${option.value}${option.env ? `, or ${option.env}` : ''}`,
      );
    }
  }
  return filled;
}
