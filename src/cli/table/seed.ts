import type { CommandSpec } from './spec.js';

export const SEED_COMMANDS: readonly CommandSpec[] = [];
