import { parsePlain, withDefaults, withDigWords } from './arguments.js';
import { EXIT } from './shared/exit.js';
import { reportFailure } from './shared/failure.js';

export async function main(argv: readonly string[]): Promise<void> {
  // If the event loop runs dry with the work unfinished, the exit code must not say "proven".
  process.exitCode = EXIT.BUG;
  try {
    const words = withDigWords(argv);
    let parsed = parsePlain(words) ?? (await import('./program.js')).parseWithCommander(words);
    if (parsed) {
      if (argv.some((word) => /[*?]/.test(word))) parsed = (await import('./wildcards.js')).expandWildcards(parsed);
      process.exitCode = await parsed.command.run(parsed.args, withDefaults(parsed, process.env));
    } else {
      process.exitCode = EXIT.OK;
    }
  } catch (error) {
    process.exitCode = reportFailure({ json: argv.includes('--json') }, error);
  }
}
