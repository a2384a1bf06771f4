import type { OpenCode } from './codes.js';

/**
 * Whose fault an error is: the caller's (`usage`), the data's (`input`), the far end's (`network`), or nobody's
 * but the protocol forbids going on (`refused`).
 */
export type ErrorKind = 'usage' | 'input' | 'network' | 'refused';

/** Where in its input an error lies, and what caused it. */
export interface ErrorDetails {
  readonly file?: string | undefined;
  readonly line?: number | undefined;
  readonly offset?: number | undefined;
  /** The label of a source that failed where another might not. */
  readonly suspect?: string | undefined;
  readonly cause?: unknown;
}

/**
 * The one error that dnsproof throws. `code` is stable; `message` is for people.
 *
 * @example
 * try { parseAnchors(text); } catch (error) { if (error instanceof DnsproofError) console.log(error.code); }
 */
export class DnsproofError extends Error {
  override readonly name = 'DnsproofError';
  readonly kind: ErrorKind;
  readonly code: OpenCode;
  readonly file: string | undefined;
  readonly line: number | undefined;
  readonly offset: number | undefined;
  readonly suspect: string | undefined;

  constructor(kind: ErrorKind, code: OpenCode, message: string, details: ErrorDetails = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.kind = kind;
    this.code = code;
    this.file = details.file;
    this.line = details.line;
    this.offset = details.offset;
    this.suspect = details.suspect;
  }
}

type ErrorMaker = (code: OpenCode, message: string, details?: ErrorDetails) => DnsproofError;

export const usageError: ErrorMaker = (...rest) => new DnsproofError('usage', ...rest);
export const inputError: ErrorMaker = (...rest) => new DnsproofError('input', ...rest);
export const networkError: ErrorMaker = (...rest) => new DnsproofError('network', ...rest);
export const refusedError: ErrorMaker = (...rest) => new DnsproofError('refused', ...rest);

/** The message of anything that was thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Runs a parser, and returns its complaint instead of throwing it. Any other exception is a bug and passes. */
export function attempt<T>(parse: () => T): T | DnsproofError {
  try {
    return parse();
  } catch (error) {
    if (error instanceof DnsproofError) return error;
    throw error;
  }
}

/** What this machine has run out of, by the code that the system gives. */
const SHORTAGES: Readonly<Record<string, string>> = {
  EMFILE: 'file descriptors',
  ENFILE: 'file descriptors',
  ENOBUFS: 'network buffers',
  ENOMEM: 'memory',
  EAI_MEMORY: 'memory',
};

/** Names the resource that this machine has run out of, if an error or one of its causes says so. */
export function shortageOf(error: unknown): string | undefined {
  if (!(error instanceof Error)) return Array.isArray(error) ? error.map(shortageOf).find(Boolean) : undefined;
  return SHORTAGES[(error as { code?: string }).code ?? ''] ?? shortageOf(error.cause);
}

/** Whether an error comes from a shortage on this machine. It may pass, and it says nothing about any peer. */
export function isShortage(error: unknown): boolean {
  return shortageOf(error) !== undefined;
}

const FILE_ERRORS: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file or folder',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
  ENOSPC: 'the disk is full',
  ENAMETOOLONG: 'the name is too long for a file',
};

/** Words the system's error for a file that cannot be read or written. */
export function fileError(action: 'read' | 'write', file: string, error: unknown): DnsproofError {
  const cause = FILE_ERRORS[(error as { code?: string }).code ?? ''] ?? messageOf(error);
  const shown = file.length > 200 ? `${file.slice(0, 40)}…` : file;
  return inputError(`cannot-${action}`, `cannot ${action} ${shown}: ${cause}`, { file, cause: error });
}
