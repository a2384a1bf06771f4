import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { NODE } from '../support/cli.js';
import { describeWith } from '../support/needs.js';
import { ROOT } from '../support/paths.js';
import { runShell } from '../support/shell.js';

const read = (file) => readFileSync(join(ROOT, file), 'utf8');
const pages = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'), { recursive: true }).map((file) => join('docs', file)),
].filter((file) => file.endsWith('.md'));
/** Each block of code in a language, with the `output` block that follows it, if one does. */
const blocks = (language) =>
  pages.flatMap((page) =>
    [
      ...read(page).matchAll(
        new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\`\\n(?:\\n\`\`\`output\\n(.*?)^\`\`\`)?`, 'gms'),
      ),
    ].map(([, code, output], i) => [`${page}, block ${i + 1}`, code, output]),
  );

/** In the docs, `…` stands for any text on a line, or alone on its line for any lines. Runs of blanks count as one. */
function patternOf(output) {
  const quoted = (text) => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&').replace(/[ \t]+/g, '[ \\t]+');
  const lines = output.trimEnd().split('\n');
  const parts = lines.map((line) =>
    line.trim() === '…' ? '(?:.*\\n)*?' : `${line.split('…').map(quoted).join('.*')}\\n`,
  );
  return new RegExp(`^${parts.join('')}$`);
}

function expectOutput({ code, stdout, stderr }, output) {
  expect(code, stdout + stderr).toBe(0);
  if (output !== undefined) expect(stdout).toMatch(patternOf(output));
}

/** An example that fails must not leave its server running. */
const PRELUDE = "exec 2>&1; trap '(($? == 0)) || kill $(jobs -p) 2>/dev/null || true' EXIT";

describeWith(['bash', 'curl', 'dig'], 'the shell examples run, and print what the docs show', () => {
  // .ci/run runs the README's commands that install, in a fresh clone.
  test.each(blocks('sh').filter(([, code]) => !/^npm /m.test(code)))('%s', async (_, code, output) => {
    expectOutput(await runShell('bash', ['-e', '-o', 'pipefail', '-c', `${PRELUDE}\n${code}`]), output);
  });
});

describeWith(['sh'], 'the JavaScript examples run, and print what the docs show', () => {
  test.each(blocks('js'))('%s', async (_, code, output) => {
    expectOutput(await runShell(NODE, ['--input-type=module', '-e', code]), output);
  });
});

describe.each(pages)('%s', (page) => {
  test('shows output only straight after the code that prints it', () => {
    const checked = [...blocks('sh'), ...blocks('js')].filter(
      ([title, , output]) => title.startsWith(`${page},`) && output,
    );
    expect(checked.length).toBe(read(page).split('\n```output\n').length - 1);
  });

  test('links to files and headings that exist', () => {
    const slug = (heading) =>
      heading
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-');
    const broken = [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].filter(([, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      if (!existsSync(join(ROOT, target))) return true;
      return anchor && ![...read(target).matchAll(/^#+ (.*)/gm)].some(([, heading]) => slug(heading) === anchor);
    });
    expect(broken.map(([link]) => link)).toEqual([]);
  });
});

test.each(pages.filter((page) => page.includes('conformance') && !page.endsWith('README.md')))(
  'each requirement in %s names a test that exists',
  (page) => {
    const cited = [...read(page).matchAll(/`(test\/[\w/.-]+\.test\.ts)`: (.*?) *(?=<br>|\|$)/gm)];
    expect(cited.length).toBeGreaterThan(3);
    const missing = cited.filter(
      ([, file, title]) => !read(file).replaceAll("\\'", "'").includes(title.replaceAll('\\|', '|')),
    );
    expect(missing.map(([row]) => row)).toEqual([]);
  },
);
