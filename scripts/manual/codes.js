// docs/codes.md: every code and its meaning, from the table of codes.
import { CODES } from '../../dist/base/codes.js';
import { usualSeverity } from '../../dist/check/codes.js';

const OPENING = `# Codes

<!-- Made by "npm run manual" from src/base/codes.ts. -->

Look up here the code that came with an error, a verdict or a finding. Codes are stable, so a program should test the
code, and show the message to people.

\`\`\`js
import { verify } from 'dnsproof';

const verdict = verify(Uint8Array.of(1, 2, 3), { name: 'example.com' });
if (verdict.status === 'bogus') console.log(verdict.reason.code);
\`\`\`

\`\`\`output
malformed-proof
\`\`\`

In TypeScript, editors complete the codes. \`dnsproof\` exports the types \`BogusCode\`, \`InsecureCode\` and \`ErrorCode\`,
and \`dnsproof/check\` exports \`FindingCode\`. A code may be given outside its area, and a later release may add codes.
The [stand-in for node:dns](node-dns.md) throws Node's own codes, such as \`ESERVFAIL\`.`;

function section([area, { title, introduction, codes }]) {
  const hasSeverity = area === 'findings';
  const row = (code, severity, meaning) => `| ${[code, ...(hasSeverity ? [severity] : []), meaning].join(' | ')} |`;
  const rows = Object.entries(codes).map(([code, meaning]) => row(`\`${code}\``, usualSeverity(code), meaning));
  const table = [row('Code', 'Severity', 'Meaning'), row('---', '---', '---'), ...rows];
  return [`## ${title}`, introduction, table.join('\n')];
}

export function codesPage() {
  return `${[OPENING, ...Object.entries(CODES).flatMap(section)].join('\n\n')}\n`;
}
