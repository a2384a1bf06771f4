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
];
