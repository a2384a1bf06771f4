/** The words that help, the man pages and the reference page share. */
import type { ArgumentSpec, CommandSpec, OptionSpec } from './spec.js';

export const ABOUT =
  'Makes DNS answers provable: builds RFC 9102 DNSSEC proofs and verifies them offline. No resolver, relay or gateway is trusted. Exit 0 means proven.';

/** The headings under which help lists the commands, each with the first words of its commands. */
export const JOBS: Readonly<Record<string, readonly string[]>> = {
  'Look up and prove records:': ['lookup', 'prove', 'verify', 'inspect'],
  'Run a zone:': ['check', 'record'],
  'Check servers and keys against DNS:': ['dane', 'sshfp', 'openpgpkey'],
  'Find where to pay:': ['resolve-hrn', 'resolve-wallet'],
  'Fetch proven content:': ['resolve-dnslink', 'fetch'],
  'Ask over Lightning and XMPP:': ['seed-query', 'dox'],
  'Serve and set up:': ['serve', 'completions', 'help'],
};

export const EXIT_CODES: readonly (readonly [number, string])[] = [
  [0, 'Proven'],
  [1, 'Bogus: the proof is wrong, incomplete or outside its time; proven records are refused; or a check failed'],
  [2, 'Bad usage or unreadable input'],
  [3, 'Proven absent'],
  [4, 'Proven unsigned'],
  [5, 'A network or server failure'],
  [70, 'A bug in dnsproof'],
  [141, 'The reader of stdout left before a stream of results ended'],
];

export const ENVIRONMENT: readonly (readonly [string, string])[] = [
  ['DNSPROOF_RESOLVER', 'Stands in for -r; commas or blanks part several'],
  ['DNSPROOF_ANCHOR', 'Stands in for --anchor'],
  ['DNSPROOF_ROOT_HINTS', 'Stands in for --root-hints'],
  ['DNSPROOF_ROOT_PORT', 'Stands in for --root-port'],
  ['DNSPROOF_XMPP_JID', 'Stands in for --jid'],
  ['DNSPROOF_XMPP_PASSWORD', 'The password of the XMPP account'],
  ['DNSPROOF_DEBUG', 'Shows the stack of an internal error'],
  [
    'HTTPS_PROXY, HTTP_PROXY, ALL_PROXY',
    'The proxy for HTTP sources and gateways, where there is no --proxy. Lower case comes first, and loopback is never proxied',
  ],
  ['NO_PROXY', 'Hosts, domains and address blocks to reach without that proxy, with commas between; * for all'],
  ['SSL_CERT_FILE', 'Stands in for --ca'],
  ['NO_COLOR', 'Turns colour off'],
];

const PURPOSES: Readonly<Record<string, string>> = {
  record: 'Make the DNS records to publish',
  serve: 'Run a server',
};

export interface MenuEntry {
  readonly word: string;
  readonly summary: string;
}

export function synopsis({ name, args, options }: CommandSpec): string {
  const required = options.filter((option) => option.required).map((option) => `--${option.name} <${option.value}>`);
  return ['dnsproof', name, ...args.map(argumentUsage), ...required, ...(options.length > 0 ? ['[options]'] : [])].join(
    ' ',
  );
}

export function argumentUsage({ name, required, variadic }: ArgumentSpec): string {
  const word = variadic ? `${name}...` : name;
  return required ? `<${word}>` : `[${word}]`;
}

export function optionUsage({ name, short, value }: OptionSpec): string {
  return `${short ? `-${short}, ` : ''}--${name}${value ? ` <${value}>` : ''}`;
}

export function optionSummary(option: OptionSpec): string {
  const notes = [
    option.required && 'required',
    option.repeatable && 'repeatable',
    option.default !== undefined && `default: ${option.default}`,
    option.env && `environment: ${option.env}`,
  ].filter(Boolean);
  return notes.length > 0 ? `${option.summary} (${notes.join('; ')})` : option.summary;
}

/** The words that can follow `dnsproof`, or the first word of a group such as `serve`, in the table's order. */
export function menuOf(table: readonly CommandSpec[], group?: string): MenuEntry[] {
  const entries = new Map<string, string>();
  for (const { name, summary } of table) {
    const [first = '', second] = name.split(' ');
    if (group === undefined) entries.set(first, second === undefined ? summary : groupSummary(table, first));
    else if (first === group && second !== undefined) entries.set(second, summary);
  }
  return [...entries].map(([word, summary]) => ({ word, summary }));
}

export function groupsOf(table: readonly CommandSpec[]): string[] {
  return [...new Set(table.flatMap(({ name }) => name.split(' ').slice(0, -1)))];
}

export function groupSummary(table: readonly CommandSpec[], group: string): string {
  const words = menuOf(table, group).map(({ word }) => word);
  return `${PURPOSES[group]}: ${words.slice(0, -1).join(', ')} or ${words.at(-1)}`;
}
