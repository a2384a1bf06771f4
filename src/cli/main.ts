import { parsePlain, withDefaults } from './arguments.js';
import { EXIT } from './exit.js';
import { reportFailure } from './failure.js';

export async function main(argv: readonly string[]): Promise<void> {
  // If the event loop runs dry with the work unfinished, the exit code must not say "proven".
  process.exitCode = EXIT.BUG;
  try {
    const parsed = parsePlain(argv) ?? (await import('./program.js')).parseWithCommander(argv);
    if (parsed) {
      const options = withDefaults(parsed, process.env);
      const { run } = await parsed.command.load();
      process.exitCode = await run({ args: parsed.args, options: options as never });
    } else {
      process.exitCode = EXIT.OK;
    }
  } catch (error) {
    process.exitCode = reportFailure({ json: argv.includes('--json') }, error);
  }
}
