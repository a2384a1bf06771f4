/** The table of commands as shells need it: what can follow each run of command words. */
import { isDataType, TYPE } from '../../dns/types.js';
import type { ArgumentSpec, CommandSpec, OptionSpec } from '../shared/spec.js';
import { groupsOf, type MenuEntry, menuOf } from '../shared/wording.js';

/** Files, or words. No words means free text. */
export type Offer = 'file' | readonly string[];

export interface Flag {
  /** With their dashes, the long one first. */
  readonly spellings: readonly string[];
  readonly summary: string;
  readonly repeatable: boolean;
  /** Undefined for a switch. */
  readonly value: Offer | undefined;
}

export interface Screen {
  /** The command words so far, such as `serve proofs`. Empty at the top. */
  readonly path: string;
  readonly commands: readonly MenuEntry[];
  readonly flags: readonly Flag[];
  readonly args: readonly Offer[];
  /** Whether the last argument repeats. */
  readonly variadic: boolean;
}

export const RECORD_TYPES: readonly string[] = Object.entries(TYPE)
  .filter(([, code]) => isDataType(code) && code !== TYPE.RRSIG)
  .map(([mnemonic]) => mnemonic);

const HELP: OptionSpec = { name: 'help', short: 'h', summary: 'Show help' };
const VERSION: OptionSpec = { name: 'version', short: 'V', summary: 'Print the version' };

export function screens(table: readonly CommandSpec[]): Screen[] {
  const menu = (path: string, commands: Screen['commands'], flags: OptionSpec[]): Screen => ({
    path,
    commands,
    flags: flags.map(toFlag),
    args: [],
    variadic: false,
  });
  const menuWithHelp = (path: string, commands: Screen['commands'], flags: OptionSpec[]): Screen[] => [
    menu(path, [...commands, { word: 'help', summary: 'Show the help of a command' }], flags),
    { ...menu(`${path} help`.trim(), [], []), args: [commands.map(({ word }) => word)] },
  ];
  return [
    ...menuWithHelp('', menuOf(table), [HELP, VERSION]),
    ...groupsOf(table).flatMap((group) => menuWithHelp(group, menuOf(table, group), [HELP])),
    ...table.map(({ name, options, args }) => ({
      ...menu(name, [], [...options, HELP]),
      args: args.map(offerOf),
      variadic: args.at(-1)?.variadic ?? false,
    })),
  ];
}

function toFlag(option: OptionSpec): Flag {
  return {
    spellings: [`--${option.name}`, ...(option.short ? [`-${option.short}`] : [])],
    summary: option.summary.split(/[:;] /)[0]!.replaceAll('’', "'"),
    repeatable: option.repeatable ?? false,
    value: option.value === undefined ? undefined : offerOf(option),
  };
}

function offerOf({ choices, complete }: OptionSpec | ArgumentSpec): Offer {
  return complete === 'type' ? RECORD_TYPES : (choices ?? complete ?? []);
}
