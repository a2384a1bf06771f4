import type { ProofFormat } from '../../proof/encodings.js';
import {
  BITCOIN_NETWORK_OPTION,
  EXAMPLE_ANCHOR,
  EXAMPLE_ZONES,
  NETWORK_OPTIONS,
  OUTPUT_OPTIONS,
  PROOF_FILE_OPTIONS,
  QUESTION_OPTIONS,
  REVERSE,
  SHORT,
  TRUST_OPTIONS,
} from '../shared/options.js';
import type { CommandSpec, FlagsOf, OptionSpec } from '../shared/spec.js';

const FORMATS: readonly ProofFormat[] = ['hex', 'base64', 'binary', 'text', 'tls'];

const OUTPUT = {
  name: 'output',
  short: 'o',
  value: 'FILE',
  summary: 'Write to this file',
  complete: 'file',
} as const satisfies OptionSpec;

export const LOOKUP = {
  name: 'lookup',
  summary: 'Print a name’s proven records, as dig does',
  description: [
    'Proves a name’s records and prints them, after any aliases that lead to them. It exits 3 if they are proven absent, and 1 for a broken zone. For a name that is proven to be unsigned it exits 4, and shows what the source says only in comment lines, which --short leaves out.',
    'As with dig, the type may come before the name, the class IN may be given, and @SERVER or @SERVER#PORT names the source. Several names and types may be given: types belong to the name before them, and those before the first name are for every name that has none. The worst exit code wins, and --json then prints a line for each. PowerShell silently drops an unquoted @quad9, so write -r quad9 there.',
  ],
  args: [
    { name: 'NAME', summary: 'The domain name, an IP address or a user@domain' },
    {
      name: 'TYPE',
      summary: 'The record type, A by default, or PTR for an address; then more types and names',
      variadic: true,
      complete: 'type',
    },
  ],
  options: [
    {
      name: 'type',
      short: 't',
      value: 'TYPE',
      summary: 'Ask for this type where a name has none of its own',
      repeatable: true,
      complete: 'type',
    },
    REVERSE,
    { name: 'port', short: 'p', value: 'PORT', summary: 'Ask the servers that are named with no port on this one' },
    {
      name: 'batch',
      value: 'FILE',
      summary: 'Look up the names and types on each line of this file; - means stdin',
      complete: 'file',
    },
    SHORT,
    {
      name: 'allow-unsigned',
      summary: 'Print the records of an unsigned name, which nothing proves, and exit 0 for them',
    },
    BITCOIN_NETWORK_OPTION,
    ...PROOF_FILE_OPTIONS,
    ...NETWORK_OPTIONS,
    ...TRUST_OPTIONS,
    ...OUTPUT_OPTIONS,
  ],
  examples: [
    { summary: 'Look a name up in zone files', command: `dnsproof lookup www.example.test ${EXAMPLE_ZONES}` },
    {
      summary: 'Look up several names and types',
      command: `dnsproof lookup www.example.test A hello.example.test TXT ${EXAMPLE_ZONES}`,
    },
    {
      summary: 'Find an address’s name through one resolver',
      command: 'dnsproof lookup -x 9.9.9.9 -r quad9 --short',
      online: true,
    },
  ],
} as const satisfies CommandSpec;

export const PROVE = {
  name: 'prove',
  summary: 'Build a proof of a name’s records',
  description: [
    'Builds a minimal RFC 9102 proof, verifies it, and prints it as one line of hex. It also proves that a name or a type is absent (exit 3) and that a name is unsigned (exit 4). For a broken zone it prints no proof, says which link broke, and exits 1.',
    'With --batch it reads a name and an optional type a line, and writes JSON Lines in the same order.',
  ],
  args: [
    { name: 'NAME', summary: 'The domain name, or a user@domain; an international one becomes punycode' },
    {
      name: 'TYPE',
      summary: 'The record type, TXT by default, or PTR for an address; it may come first',
      complete: 'type',
    },
  ],
  options: [
    {
      name: 'format',
      value: 'FORM',
      summary: 'The proof’s form, hex by default; tls is binary with RFC 9102’s lifetime in front',
      choices: FORMATS,
    },
    OUTPUT,
    REVERSE,
    { name: 'batch', value: 'FILE', summary: 'Prove every name in this file', complete: 'file' },
    BITCOIN_NETWORK_OPTION,
    ...NETWORK_OPTIONS,
    ...TRUST_OPTIONS,
    ...OUTPUT_OPTIONS,
  ],
  examples: [
    { summary: 'Prove a name from zone files', command: `dnsproof prove hello.example.test ${EXAMPLE_ZONES}` },
    {
      summary: 'Prove that a name does not exist',
      command: `dnsproof prove nope.example.test ${EXAMPLE_ZONES} --format text`,
      exit: 3,
    },
    {
      summary: 'Prove many names, and verify them all',
      command: `dnsproof prove --batch examples/names.txt ${EXAMPLE_ZONES} | dnsproof verify --lines ${EXAMPLE_ANCHOR}`,
    },
    {
      summary: 'Prove a name over DNS over HTTPS',
      command: 'dnsproof prove example.com A -r cloudflare -o proof.hex',
      online: true,
    },
  ],
} as const satisfies CommandSpec;

export const VERIFY = {
  name: 'verify',
  summary: 'Verify a proof, a PSBT or a named CAR offline',
  description: [
    'Verifies proofs with no network, and prints the proven records. It detects the form: binary, hex, base64, zone text, dig output or the JSON of prove. It also checks the proofs in a PSBT, and a named CAR.',
    'Give --name whenever the proof comes from someone else. Without it, exit 0 says only that every set in the proof holds, whatever they are about.',
    'A payment name must also pass BIP 353’s rules, as in resolve-hrn. To ask only what DNSSEC proves of one, give its DNS name and --type TXT.',
  ],
  args: [
    {
      name: 'FILE',
      summary: 'The input, or a pasted proof; none, or -, means stdin',
      variadic: true,
      complete: 'file',
    },
  ],
  options: [
    ...QUESTION_OPTIONS,
    { name: 'lines', summary: 'Read one proof a line, bare or as prove --batch writes it, and write JSON Lines' },
    { name: 'strict-time', summary: 'Require every signature to be in date, relied on or not' },
    { name: 'grace', value: 'DURATION', summary: 'Accept signatures this long after they expire; one hour at most' },
    BITCOIN_NETWORK_OPTION,
    ...TRUST_OPTIONS,
    ...OUTPUT_OPTIONS,
  ],
  examples: [
    {
      summary: 'Verify a saved proof',
      command: `dnsproof verify examples/hello.proof --name hello.example.test ${EXAMPLE_ANCHOR}`,
    },
    {
      summary: 'Verify what prove prints, as JSON',
      command: `dnsproof prove www.example.test A ${EXAMPLE_ZONES} | dnsproof verify --name www.example.test --type A ${EXAMPLE_ANCHOR} --json`,
    },
  ],
} as const satisfies CommandSpec;

export const INSPECT = {
  name: 'inspect',
  summary: 'Draw the chain of a proof or a live name, or convert a proof',
  description: [
    'Shows the chain from the anchor to the answer: keys, algorithms, which key signs what, the time left, and the broken link if there is one. It exits as verify would.',
    'With --lookup it asks the same sources as prove does, instead of reading a file, and draws the chain even if it is broken.',
    'With --format it only converts the proof to another form. That verifies nothing, and exits 0 for any proof that can be read.',
  ],
  args: [{ name: 'FILE', summary: 'The proof’s file, or the proof itself; none, or -, means stdin', complete: 'file' }],
  options: [
    ...QUESTION_OPTIONS,
    {
      name: 'lookup',
      value: 'NAME',
      summary: 'Ask for this name’s chain, for TXT or the --type, instead of reading a proof',
    },
    {
      name: 'svg',
      value: 'FILE',
      summary: 'Write the chain as a picture too; - puts it on stdout in place of the tree',
      complete: 'file',
    },
    { name: 'format', value: 'FORM', summary: 'Convert the proof to this form', choices: FORMATS },
    OUTPUT,
    BITCOIN_NETWORK_OPTION,
    ...NETWORK_OPTIONS,
    ...TRUST_OPTIONS,
    ...OUTPUT_OPTIONS,
  ],
  examples: [
    {
      summary: 'Show a chain',
      command: `dnsproof inspect examples/hello.proof --name hello.example.test ${EXAMPLE_ANCHOR}`,
    },
    {
      summary: 'See where it breaks after it has expired',
      command: `dnsproof inspect examples/hello.proof ${EXAMPLE_ANCHOR} --at 2057-01-01`,
      exit: 1,
    },
    {
      summary: 'Ask for a name’s chain, broken or not',
      command: `dnsproof inspect --lookup www.example.test --type A ${EXAMPLE_ZONES}`,
    },
    { summary: 'Convert a proof to zone text', command: 'dnsproof inspect examples/hello.proof --format text' },
  ],
} as const satisfies CommandSpec;

export type ProveFlags = FlagsOf<typeof PROVE>;

export type VerifyFlags = FlagsOf<typeof VERIFY>;
