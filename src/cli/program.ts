/** The table of commands as a commander program: help, suggestions, and all the syntax that `parsePlain` leaves. */
import { Argument, Command, CommanderError, Option } from 'commander';
import { usageError } from '../base/errors.js';
import { optionKey, type Parsed } from './arguments.js';
import { print, printError } from './io/output.js';
import type { CommandSpec } from './shared/spec.js';
import { ABOUT, argumentUsage, EXIT_CODES, groupSummary, JOBS, optionSummary, optionUsage } from './shared/wording.js';
import { COMMANDS, type OptionValues } from './table.js';

/** Set by the build. */
declare const DNSPROOF_VERSION: string;

/** Undefined if help or the version was asked for, and printed. */
export function parseWithCommander(argv: readonly string[]): Parsed | undefined {
  let parsed: Parsed | undefined;
  const program = new Command('dnsproof')
    .description(ABOUT)
    .version(typeof DNSPROOF_VERSION === 'string' ? DNSPROOF_VERSION : 'unbuilt')
    .enablePositionalOptions()
    .exitOverride()
    .configureOutput({ writeOut: print, writeErr: (text) => printError(text.trimEnd()), outputError: () => {} })
    .configureHelp({ subcommandTerm: (command) => command.name() })
    .addHelpText(
      'after',
      ['', 'Exit codes:', ...EXIT_CODES.map(([code, meaning]) => `  ${String(code).padEnd(4)} ${meaning}`)].join('\n'),
    )
    .addHelpText('after', '\nEach command has its own --help, with examples.');

  const jobOf = (word: string): string => Object.keys(JOBS).find((job) => JOBS[job]!.includes(word)) ?? 'Commands:';
  const placeOf = ({ name }: CommandSpec): number => Object.values(JOBS).flat().indexOf(name.split(' ')[0]!);
  for (const spec of COMMANDS.toSorted((a, b) => placeOf(a) - placeOf(b))) {
    const [first = '', second] = spec.name.split(' ');
    const group = (): Command =>
      program.commands.find((command) => command.name() === first) ??
      program.command(first).description(groupSummary(COMMANDS, first));
    const command = second === undefined ? program.command(first) : group().command(second);
    describe(command, spec).action(() => {
      parsed = { command: spec, args: command.args, options: valuesOf(command, spec) };
    });
  }
  for (const command of program.commands) command.helpGroup(jobOf(command.name()));
  program.commandsGroup(jobOf('help')).helpCommand(true);

  try {
    program.parse(argv, { from: 'user' });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (error.exitCode === 0) return undefined;
    const message =
      error.code === 'commander.help' ? 'name a command' : error.message.replace(/^error: /, '').replace('\n', ' ');
    throw usageError('bad-usage', message);
  }
  return parsed;
}

function describe(command: Command, spec: CommandSpec): Command {
  command.summary(spec.summary).description(spec.description.join('\n\n'));
  for (const arg of spec.args) {
    const argument = new Argument(argumentUsage(arg), arg.summary);
    command.addArgument(arg.choices ? argument.choices(arg.choices) : argument);
  }
  for (const option of spec.options) {
    const built = new Option(optionUsage(option), optionSummary(option));
    // `--no-verify` is a switch of its own, not the negation of one.
    built.negate = false;
    if (option.choices) built.choices(option.choices);
    if (option.repeatable) built.argParser((value: string, earlier: string[] = []) => [...earlier, value]);
    command.addOption(built);
  }
  const examples = spec.examples.flatMap(({ summary, command: line }) => ['', `  # ${summary}`, `  ${line}`]);
  return command.addHelpText(
    'after',
    ['', 'Examples (those that name examples/ run from the package’s folder):', ...examples.slice(1)].join('\n'),
  );
}

function valuesOf(command: Command, spec: CommandSpec): OptionValues {
  const values = command.opts<OptionValues>();
  return Object.fromEntries(spec.options.map(optionKey).flatMap((key) => (key in values ? [[key, values[key]!]] : [])));
}
