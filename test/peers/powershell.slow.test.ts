import { beforeAll, expect, test } from 'vitest';
import { POWERSHELL, POWERSHELL_ENVIRONMENT } from '../support/conda.js';
import { describeWith } from '../support/needs.js';
import { runShell } from '../support/shell.js';

const run = (script) =>
  runShell(POWERSHELL.path, ['-NoProfile', '-NonInteractive', '-Command', script], { env: POWERSHELL_ENVIRONMENT });

const COMPLETIONS = [
  ['dnsproof resolve-', ['resolve-dnslink', 'resolve-hrn', 'resolve-wallet']],
  ['dnsproof serve g', ['gateway']],
  ['dnsproof verify --an', ['--anchor']],
  ['dnsproof prove -r 127.0.0.1:53 --json example.com WAL', ['WALLET']],
  ['dnsproof prove x --format b', ['base64', 'binary']],
  ['dnsproof prove x --format=b', ['--format=base64', '--format=binary']],
  ['dnsproof prove --format=hex example.com TL', ['TLSA']],
  ['dnsproof verify --anchor LIC', ['./LICENSE']],
  ['dnsproof verify --anchor=LIC', ['--anchor=./LICENSE']],
  ['dnsproof hel', ['help']],
  ['dnsproof help ve', ['verify']],
  ['dnsproof serve help g', ['gateway']],
];

describeWith([POWERSHELL], 'PowerShell', () => {
  let offers = [];

  // PowerShell is slow to start, so one run completes every line.
  beforeAll(async () => {
    const lines = COMPLETIONS.map(([line]) => `'${line}'`).join(', ');
    const { stdout } = await run(`dnsproof completions powershell | Out-String | Invoke-Expression
      foreach ($line in ${lines}) { (TabExpansion2 $line $line.Length).CompletionMatches.CompletionText -join ' ' }`);
    offers = stdout.split('\n');
  });

  test.for(COMPLETIONS.map((row, at) => [...row, at]))('completes %s', ([, words, at]) => {
    expect(offers[at].split(' ').sort()).toEqual(words);
  });

  test('drops an unquoted @SERVER, as the help warns, and passes on a quoted one', async () => {
    const { stdout } = await run(`dnsproof lookup a.test '@mistyped' --json; dnsproof lookup a.test @mistyped --json
      dnsproof lookup --help`);
    expect(stdout).toMatch(/bad-resolver.*connection-refused.*PowerShell.+@quad9/s);
  });
});
