import { RECORD_OPTIONS } from '../record/commands.js';
import { NETWORK_OPTIONS, OUTPUT_OPTIONS, PROOF_FILE_OPTIONS, TRUST_OPTIONS } from '../shared/options.js';
import { type CommandSpec, reworded } from '../shared/spec.js';

const EXAMPLE_ZONE = '--zone examples/dane/mail.example.zone --anchor examples/dane/mail.example.ds';

const PROOF_OPTIONS = reworded(PROOF_FILE_OPTIONS, {
  proof: 'Take all DNS records from this saved proof',
  'save-proof': 'Save one proof of all the records that were relied on',
});

export const DANE = {
  name: 'dane',
  summary: 'Check a service’s TLS certificates against its proven TLSA records',
  description: [
    'Proves the hosts, addresses and TLSA records of a service, connects to every address, and checks each type of certificate that it has. It prints a line for each, and for a mismatch, the likely cause and the record that would fix it.',
    'With --cert it checks that chain against the records of every host and connects to no server, so that a renewal can be tested before it is deployed.',
    'The worst outcome sets the exit code: 1 for a mismatch, broken DNSSEC or missing STARTTLS, then 5 for a server that could not be reached, 4 for an unsigned step, and 3 for no usable record.',
  ],
  args: [
    {
      name: 'HOST[:PORT]',
      summary: 'The host, on port 443 by default; with --mx or --srv, the domain',
      required: true,
    },
  ],
  options: [
    { name: 'mx', summary: 'Check every mail host of the domain, on port 25 by default' },
    {
      name: 'srv',
      value: 'SERVICE',
      summary: 'Check every host that the domain’s SRV records give for this service',
      complete: ['imap', 'imaps', 'pop3', 'pop3s', 'submission', 'submissions', 'xmpp-client', 'xmpp-server'],
    },
    { name: 'port', value: 'N', summary: 'Use this port, for the connection and in the TLSA name' },
    {
      name: 'starttls',
      value: 'PROTOCOL',
      summary: 'Ask for TLS in this protocol; by default it follows from --mx, --srv or a well-known port',
      choices: ['smtp', 'imap', 'pop3', 'xmpp', 'xmpp-server'],
    },
    { name: 'cert', value: 'FILE', summary: 'Check this PEM chain or DER certificate instead', complete: 'file' },
    ...PROOF_OPTIONS,
    ...reworded(NETWORK_OPTIONS, {
      timeout: 'How long a query, a connection or a server’s reply may take',
      ca: 'Trust these PEM certificates for usages 0 and 1, and for TLS to a resolver',
    }),
    ...reworded(TRUST_OPTIONS, { at: 'Check signatures and certificates at this time' }),
    ...OUTPUT_OPTIONS,
  ],
  examples: [
    {
      summary: 'Test a certificate against the records of every mail host, from a zone file',
      command: `dnsproof dane mail.example --mx --cert examples/dane/fullchain.pem ${EXAMPLE_ZONE}`,
    },
    { summary: 'Check every mail server of a domain', command: 'dnsproof dane example.com --mx', online: true },
    { summary: 'Check an XMPP service', command: 'dnsproof dane example.com --srv xmpp-client', online: true },
  ],
} as const satisfies CommandSpec;

export const SSHFP = {
  name: 'sshfp',
  summary: 'Check an SSH server’s host keys against its proven SSHFP records',
  description: [
    'Proves a host’s SSHFP records and addresses, fetches every host key of every address with ssh-keyscan, and prints a line for each. It warns where OpenSSH would refuse a key that matches. The exit codes are those of dane.',
    'With --known-hosts it prints known_hosts lines instead, for the proven keys only. To have ssh use them, put this in ssh_config: KnownHostsCommand /usr/bin/env dnsproof sshfp %h:%p --known-hosts --key "%t %K" --quiet',
  ],
  args: [{ name: 'HOST[:PORT]', summary: 'The host, on port 22 by default', required: true }],
  options: [
    {
      name: 'key',
      value: 'FILE',
      summary: 'Check the public keys in this file, or this "TYPE KEY", and connect to no server',
      complete: 'file',
    },
    { name: 'known-hosts', summary: 'Print known_hosts lines for the proven keys' },
    ...PROOF_OPTIONS,
    ...reworded(NETWORK_OPTIONS, { timeout: 'How long a query, or fetching a server’s keys, may take' }),
    ...TRUST_OPTIONS,
    ...OUTPUT_OPTIONS,
  ],
  examples: [
    {
      summary: 'Check a key file against a zone file',
      command: `dnsproof sshfp mx.mail.example --key examples/dane/ssh_host_ed25519_key.pub ${EXAMPLE_ZONE}`,
    },
    {
      summary: 'Print known_hosts lines for a server’s proven keys',
      command: 'dnsproof sshfp ssh.example.com --known-hosts',
      online: true,
    },
  ],
} as const satisfies CommandSpec;

export const OPENPGPKEY = {
  name: 'openpgpkey',
  summary: 'Find the proven OpenPGP key of an email address',
  description: [
    'Prints the keys of an address in ASCII armor, once DNSSEC proves them (RFC 7929). It tries the local part as written and then in lower case, and says when it used the second. With no key it exits 3.',
  ],
  args: [{ name: 'EMAIL', summary: 'The address, as user@domain', required: true }],
  options: [...PROOF_FILE_OPTIONS, ...NETWORK_OPTIONS, ...TRUST_OPTIONS, ...OUTPUT_OPTIONS],
  examples: [
    { summary: 'Print a key from a zone file', command: `dnsproof openpgpkey alice@mail.example ${EXAMPLE_ZONE}` },
    { summary: 'Import a key', command: 'dnsproof openpgpkey alice@example.com | gpg --import', online: true },
  ],
} as const satisfies CommandSpec;

export const RECORD_TLSA = {
  name: 'record tlsa',
  summary: 'Make the TLSA record for a certificate',
  description: [
    'Prints the record as record hrn does. By default it is 3 1 1, which names the server’s key, and so lasts for as long as renewals keep that key. For usages 0 and 2 it names the certificate’s issuer in the chain.',
  ],
  args: [
    { name: 'HOST[:PORT]', summary: 'The host, on port 443 by default; for mail, an MX host and 25', required: true },
  ],
  options: [
    { name: 'cert', value: 'FILE', summary: 'The PEM chain or DER certificate', required: true, complete: 'file' },
    {
      name: 'usage',
      value: 'N',
      summary: '3 for the server’s own certificate, 2 for its CA; 1 and 0 also need a public CA',
    },
    { name: 'selector', value: 'N', summary: '1 for the public key, 0 for the whole certificate' },
    { name: 'matching-type', value: 'N', summary: '1 for SHA-256, 2 for SHA-512, 0 for no digest' },
    ...RECORD_OPTIONS,
  ],
  examples: [
    {
      summary: 'Publish a mail server’s key',
      command: 'dnsproof record tlsa mx.mail.example:25 --cert examples/dane/fullchain.pem --origin mail.example',
    },
    {
      summary: 'Publish its CA',
      command: 'dnsproof record tlsa mx.mail.example:25 --cert examples/dane/fullchain.pem --usage 2',
    },
  ],
} as const satisfies CommandSpec;

export const RECORD_SSHFP = {
  name: 'record sshfp',
  summary: 'Make the SSHFP records for host keys',
  description: [
    'Prints a SHA-256 record for each key, as record hrn does. Publish one for every key that the server has.',
  ],
  args: [{ name: 'HOST', summary: 'The host', required: true }],
  options: [
    {
      name: 'key',
      value: 'FILE',
      summary: 'A file of public keys',
      required: true,
      repeatable: true,
      complete: 'file',
    },
    ...RECORD_OPTIONS,
  ],
  examples: [
    {
      summary: 'Publish a host key',
      command: 'dnsproof record sshfp mx.mail.example --key examples/dane/ssh_host_ed25519_key.pub',
    },
  ],
} as const satisfies CommandSpec;

export const RECORD_OPENPGPKEY = {
  name: 'record openpgpkey',
  summary: 'Make the OPENPGPKEY record for an email address',
  description: ['Prints the record as record hrn does. It refuses a file that holds a secret key, or several keys.'],
  args: [{ name: 'EMAIL', summary: 'The address, as user@domain', required: true }],
  options: [
    { name: 'key', value: 'FILE', summary: 'The public key, armored or binary', required: true, complete: 'file' },
    ...RECORD_OPTIONS,
  ],
  examples: [
    {
      summary: 'Publish a key',
      command: 'dnsproof record openpgpkey alice@mail.example --key examples/dane/alice.asc',
    },
  ],
} as const satisfies CommandSpec;
