import { CHECK_COMMANDS } from './check.js';
import { DNSLINK_COMMANDS } from './dnslink.js';
import { DOX_COMMANDS } from './dox.js';
import { ONION_COMMANDS } from './onion.js';
import { PAYMENT_COMMANDS } from './payments.js';
import { PROOF_SERVER_COMMANDS } from './proof-server.js';
import { PROOF_COMMANDS } from './proofs.js';
import { SEED_COMMANDS } from './seed.js';
import type { CommandSpec } from './spec.js';

/** The one table of commands, in the order that help lists them. */
export const COMMANDS: readonly CommandSpec[] = [
  ...PROOF_COMMANDS,
  ...CHECK_COMMANDS,
  ...PAYMENT_COMMANDS,
  ...PROOF_SERVER_COMMANDS,
  ...DNSLINK_COMMANDS,
  ...SEED_COMMANDS,
  ...ONION_COMMANDS,
  ...DOX_COMMANDS,
  {
    name: 'completions',
    summary: 'Print a shell’s completion script',
    description: [
      'Prints a script that completes commands, flags, record types and option values. Load it from your shell’s start-up file, or save it where the shell looks for completions.',
    ],
    args: [{ name: 'SHELL', summary: 'The shell', required: true, choices: ['bash', 'zsh', 'fish', 'powershell'] }],
    options: [],
    examples: [{ summary: 'Print the script for bash, to save or to source', command: 'dnsproof completions bash' }],
    load: () => import('../commands/completions.js'),
  },
];
