import type { CommandSpec } from './spec.js';

export const PROOF_SERVER_COMMANDS: readonly CommandSpec[] = [];
