import type { CommandSpec } from './spec.js';

export const CHECK_COMMANDS: readonly CommandSpec[] = [];
