/** Expands `*` and `?` in file names, which Windows' shells leave to each program. */
import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { optionKey, type Parsed } from './arguments.js';

/** Expands the values of each option or argument that takes several files. A pattern that matches nothing stays. */
export function expandWildcards({ command, args, options }: Parsed): Parsed {
  const expand = (patterns: readonly string[]): string[] =>
    patterns.flatMap((pattern) => {
      const found = matchPaths(pattern);
      return found.length > 0 ? found : [pattern];
    });
  const expanded = { ...options };
  for (const option of command.options) {
    const key = optionKey(option);
    if (option.repeatable && option.complete === 'file' && options[key])
      expanded[key] = expand(options[key] as string[]);
  }
  const at = command.args.findIndex(({ variadic, complete }) => variadic && complete === 'file');
  return { command, options: expanded, args: at < 0 ? args : [...args.slice(0, at), ...expand(args.slice(at))] };
}

/** The paths that match a pattern, in order. As in a Unix shell, a wildcard does not match a leading dot. */
function matchPaths(pattern: string): string[] {
  if (existsSync(pattern)) return [pattern];
  if (!/[*?]/.test(pattern) || dirname(pattern) === pattern) return [];
  const name = basename(pattern);
  const source = name
    .replace(/[$()+.[\\\]^{|}]/g, '\\$&')
    .replaceAll('?', '.')
    .replace(/\*+/g, '.*');
  const matcher = new RegExp(
    `^${name.startsWith('.') ? '' : '(?!\\.)'}${source}$`,
    process.platform === 'win32' ? 'isu' : 'su',
  );
  return matchPaths(dirname(pattern)).flatMap((folder) =>
    namesIn(folder)
      .filter((entry) => matcher.test(entry))
      .map((entry) => join(folder, entry)),
  );
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder).sort();
  } catch {
    return [];
  }
}
