import type { CommandSpec } from './spec.js';

export const ONION_COMMANDS: readonly CommandSpec[] = [];
