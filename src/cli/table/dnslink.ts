import type { CommandSpec } from './spec.js';

export const DNSLINK_COMMANDS: readonly CommandSpec[] = [];
