import type { CommandSpec } from './spec.js';

export const PROOF_COMMANDS: readonly CommandSpec[] = [];
