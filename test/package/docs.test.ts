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
const blocks = (language) =>
  pages.flatMap((page) =>
    [...read(page).matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, 'gms'))].map(([, code], i) => [
      `${page}, block ${i + 1}`,
      code,
    ]),
  );

describeWith(['bash'], 'the shell examples run', () => {
  // .ci/run runs the README's commands that install, in a fresh clone.
  test.each(blocks('sh').filter(([, code]) => !/^npm /m.test(code)))('%s', async (_, code) => {
    const { code: exit, stderr } = await runShell('bash', ['-e', '-o', 'pipefail', '-c', code]);
    expect(exit, stderr).toBe(0);
  });
});

describeWith(['sh'], 'the JavaScript examples run', () => {
  test.each(blocks('js'))('%s', async (_, code) => {
    const { code: exit, stderr } = await runShell(NODE, ['--input-type=module', '-e', code]);
    expect(exit, stderr).toBe(0);
  });
});

describe.each(pages)('%s', (page) => {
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
