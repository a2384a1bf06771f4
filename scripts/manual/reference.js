// docs/commands.md: an index of the commands, and what they share. The details are in --help and man/.
import { ENVIRONMENT, EXIT_CODES, optionSummary, optionUsage, synopsis } from '../../dist/cli/shared/wording.js';
import { COMMANDS } from '../../dist/cli/table.js';

const cell = (text) => String(text).replaceAll('|', '\\|');
const plain = (text) => text.replace(/[<*_]/g, '\\$&');
const table = (heading, rows) =>
  rows.length === 0
    ? []
    : [
        [
          `| ${heading} | Meaning |`,
          '|---|---|',
          ...rows.map(([term, text]) => `| \`${cell(term)}\` | ${cell(plain(text))} |`),
        ].join('\n'),
      ];
const choices = ({ choices }) => (choices ? `: ${choices.join(', ')}` : '');
const optionRow = (option) => [optionUsage(option), optionSummary(option) + choices(option)];

const HABITS = [
  ['MX example.com', 'The type may come first. Where both words could be a type, the first is the name'],
  ['-x 192.0.2.1', 'The address’s reverse name, as is an address with the type PTR'],
  ['alice@example.com', 'The BIP 353 name, with TXT by default'],
  ['@192.0.2.53', 'The same as -r, for any source. PowerShell drops an unquoted @quad9, so write -r quad9 there'],
];

const all = COMMANDS.flatMap(({ options }) => options);
const shared = [...new Set(all)]
  .filter((option) => all.filter((other) => other === option).length > 3)
  .filter(({ name }, i, common) => common.findIndex((other) => other.name === name) === i);
const isShared = ({ name, value }) => shared.some((option) => option.name === name && option.value === value);

function commandRow(command) {
  const own = command.options.filter((option) => !isShared(option) && !option.required);
  const usage = synopsis(command).replace(/^dnsproof | \[options\]$/g, '');
  return `| \`${cell(usage)}\` | ${cell(plain(command.summary))} | ${own.map(({ name }) => `\`--${name}\``).join(', ')} |`;
}

export function referencePage() {
  const blocks = [
    '# Commands',
    '<!-- Made from src/cli/table.ts by "npm run manual". -->',
    '`dnsproof COMMAND --help` and the pages in man/ describe each command and all its options, with examples.',
    ['| Command | Does | Its own options |', '|---|---|---|', ...COMMANDS.map(commandRow)].join('\n'),
    'Data goes to stdout and everything else to stderr. A missing file or `-` means stdin. Colour and spinners appear on a terminal only. Files are written whole or not at all.',
    '## Names',
    ...table('Written', HABITS),
    '## Exit codes',
    ...table('Code', EXIT_CODES),
    'With several inputs or lines, the worst code wins, in the order 0, 3, 4, 5, 2, 1.',
    '## Common options',
    ...table('Option', shared.map(optionRow)),
    '## Environment',
    ...table('Variable', ENVIRONMENT),
  ];
  return `${blocks.join('\n\n')}\n`;
}
