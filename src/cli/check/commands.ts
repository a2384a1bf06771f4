import {
  BITCOIN_NETWORK_OPTION,
  EXAMPLE_ANCHOR,
  EXAMPLE_ZONES,
  NETWORK_OPTIONS,
  OUTPUT_OPTIONS,
  REVERSE,
  TRUST_OPTIONS,
} from '../shared/options.js';
import type { CommandSpec, FlagsOf } from '../shared/spec.js';
import { reworded } from '../shared/spec.js';

const REPORTS = ['text', 'json', 'junit', 'github', 'prometheus'] as const;

/** The shared options that mean more here. */
const SUMMARIES = {
  zone: 'Check these signed zones whole; with any names, answer from them with no network',
  resolver: 'Ask this source, not the system, in any form that prove takes; several are all asked, and compared',
};

export const CHECK = {
  name: 'check',
  summary: 'Check live names or a whole signed zone, for CI',
  description: [
    'Proves each name and reports what is broken or soon will be: the chain, the DS, the life left in the zone’s own signatures, weak keys and NSEC3 settings. With --config it also compares records, payment addresses, wallets and DNSLinks with what is expected.',
    'With --zone and no names, it checks whole zones offline: every signature, the NSEC or NSEC3 chain, keys, CDS, ZONEMD, glue, the payment, wallet and DNSLink records and, given the parent or --anchor, the link to the DS.',
    'Errors exit 1, and so do warnings with --strict. If nothing is wrong but the network failed, it exits 5.',
  ],
  args: [{ name: 'NAME', summary: 'A domain name, or user@domain for BIP 353', variadic: true }],
  options: [
    { name: 'config', value: 'FILE', summary: 'Check the names and expectations in this file', complete: 'file' },
    {
      name: 'names',
      value: 'FILE',
      summary: 'Check the names in this list, one a line; - means stdin',
      complete: 'file',
    },
    {
      name: 'type',
      value: 'TYPE',
      summary: 'Require each NAME to have records of this type, instead of asking for its SOA',
      repeatable: true,
      complete: 'type',
    },
    { ...REVERSE, summary: 'Require this IP address’s reverse name to have PTR records', repeatable: true },
    {
      name: 'previous',
      value: 'FILE',
      summary: 'Check that each zone is safe to publish after this version of it, which caches still hold',
      repeatable: true,
      complete: 'file',
    },
    { name: 'each-server', summary: 'Also ask every address of each zone’s own name servers, and compare them' },
    {
      name: 'state',
      value: 'FILE',
      summary: 'Remember each zone’s keys in this file, and fail a rollover that is too fast for caches',
      complete: 'file',
    },
    { name: 'keys', summary: 'Print each zone’s keys, the stage of its rollover and the next step' },
    { name: 'origin', value: 'NAME', summary: 'The origin of a zone file that does not give its own' },
    {
      name: 'min-validity',
      value: 'DURATION',
      summary: 'Fail signatures with less than this left; by default under 7d is a warning, or an error if overdue',
    },
    { name: 'strict', summary: 'Fail on warnings too' },
    { name: 'ignore', value: 'CODE', summary: 'Drop the warnings that have this code', repeatable: true },
    BITCOIN_NETWORK_OPTION,
    { name: 'report', value: 'FORM', summary: 'The report’s form, text by default', choices: REPORTS },
    {
      name: 'output',
      short: 'o',
      value: 'FILE',
      summary: 'Write the report to this file, and a text one to stderr',
      complete: 'file',
    },
    { name: 'max-findings', value: 'N', summary: 'List this many findings of one code in one zone', default: '50' },
    ...reworded(NETWORK_OPTIONS, SUMMARIES),
    ...TRUST_OPTIONS,
    ...OUTPUT_OPTIONS,
  ],
  examples: [
    {
      summary: 'Check a zone before it is published',
      command: 'dnsproof check --zone examples/zones/example.test.zone',
    },
    {
      summary: 'Check a zone and its link to the parent',
      command: `dnsproof check --zone examples/zones/root.zone --zone examples/zones/test.zone ${EXAMPLE_ANCHOR}`,
    },
    {
      summary: 'Check that records and payment addresses are as expected',
      command: `dnsproof check --config examples/check.json ${EXAMPLE_ZONES} --report junit`,
    },
    {
      summary: 'Check a list of names',
      command: `dnsproof check --names examples/names.txt ${EXAMPLE_ZONES}`,
    },
    {
      summary: 'Check that a key rollover’s next step is safe to publish',
      command: 'dnsproof check --zone new.signed --previous served.signed --anchor parent.ds',
      online: true,
    },
    {
      summary: 'Check a live zone through two resolvers',
      command: 'dnsproof check example.com --min-validity 12h -r cloudflare -r quad9',
      online: true,
    },
    {
      summary: 'Check every name server of a zone, with no resolver',
      command: 'dnsproof check example.com --each-server -r root',
      online: true,
    },
    {
      summary: 'Watch a rollover from cron, and see when its next step is safe',
      command: 'dnsproof check example.com --each-server -r root --state state.json --keys',
      online: true,
    },
  ],
} as const satisfies CommandSpec;

export type CheckFlags = FlagsOf<typeof CHECK>;
