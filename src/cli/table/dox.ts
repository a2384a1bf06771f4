import type { CommandSpec } from './spec.js';

export const DOX_COMMANDS: readonly CommandSpec[] = [];
