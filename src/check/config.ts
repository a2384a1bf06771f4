/** The files that list names to check: a config in JSON with comments, or a plain list. Later releases must read both. */
import type { Node } from 'jsonc-parser';
import * as jsonc from 'jsonc-parser';
import { inputError, usageError } from '../base/errors.js';
import { decodeText, printable, quote } from '../base/text.js';
import { NETWORKS, type Network } from '../protocols/bitcoin/network.js';
import {
  type Complain,
  checkEntry,
  checkShape,
  DURATION,
  type KeyPath,
  MAX_NAMES,
  type NameCheck,
  readSettings,
  type Shape,
  SWITCH,
  TEXT,
  TEXTS,
} from './live/entry.js';

const VERSION = 1;

/** What a config file says. All but `names` are options for `checkNames`. */
export interface CheckConfig {
  readonly names: readonly NameCheck[];
  /** How long signatures must stay valid, in seconds. */
  readonly minValidity?: number | undefined;
  readonly strict?: boolean | undefined;
  readonly ignore?: readonly string[] | undefined;
  readonly network?: Network | undefined;
}

const CONFIG: Shape = {
  version: [`the number ${VERSION}`, (value) => value === VERSION],
  names: ['a list of one or more names', (value) => Array.isArray(value) && value.length > 0],
  minValidity: DURATION,
  strict: SWITCH,
  ignore: TEXTS,
  network: [
    `one of ${Object.keys(NETWORKS).join(', ')}`,
    (value) => TEXT[1](value) && Object.hasOwn(NETWORKS, value as string),
  ],
  $schema: TEXT,
};

/**
 * Reads a config file. A mistake throws an `input` error that names its line and key.
 *
 * @example
 * const { names, ...options } = parseCheckConfig(await readFile(file), { file });
 * const report = await checkNames(names, { ...options, source });
 */
export function parseCheckConfig(
  input: Uint8Array | string,
  { file }: { readonly file?: string | undefined } = {},
): CheckConfig {
  const text = toText(input, 'a config');
  const lineAt = lineFinder(text);
  const refuse = (offset: number, message: string): never => refuseLine(file, lineAt(offset), message);
  const root = readTree(text, refuse);
  const offsetOf = (path: KeyPath): number => (jsonc.findNodeAtLocation(root, [...path]) ?? root).offset;
  const complain: Complain = (path, message) => {
    const key = path.map((part) => (typeof part === 'number' ? `[${part}]` : `.${part}`)).join('');
    return refuse(offsetOf(path), `${key.replace(/^\./, '').slice(0, 80) || 'the config'}: ${message}`);
  };

  const config = jsonc.getNodeValue(root);
  if (config?.version > VERSION) complain(['version'], `this release reads version ${VERSION}; upgrade dnsproof`);
  checkShape(config, CONFIG, complain);
  const { names, strict, ignore, network } = config as CheckConfig;
  if (!names) complain([], 'it needs a list of "names"');
  if (names.length > MAX_NAMES) complain(['names'], `it is over the limit of ${MAX_NAMES} names`);
  const minValidity = readSettings(config, complain);
  return {
    names: names.map((listed: NameCheck | string, i) => {
      const isBare = typeof listed === 'string';
      const entry = isBare ? { name: listed } : listed;
      checkEntry(entry, (path, message) => complain(['names', i, ...(isBare ? [] : path)], message));
      return { ...entry, file, line: lineAt(offsetOf(['names', i])) };
    }),
    minValidity,
    strict,
    ignore,
    network,
  };
}

/**
 * Reads a plain list of names for `checkNames`. Each line has a name and, if the name must have records of some type,
 * that type. Blank lines are skipped, and `#` starts a comment. A mistake throws an `input` error that names its line.
 *
 * @example
 * const report = await checkNames(parseNameList(await readFile(file), { file }), { source });
 */
export function parseNameList(
  input: Uint8Array | string,
  { file }: { readonly file?: string | undefined } = {},
): NameCheck[] {
  const names: NameCheck[] = [];
  for (const [i, text] of toText(input, 'a list of names')
    .split(/\r\n?|\n/)
    .entries()) {
    const complain: Complain = (_, message) => refuseLine(file, i + 1, message);
    const [name, type, extra] = text
      .replace(/(^|\s)#.*/s, '')
      .trim()
      .split(/\s+/);
    if (!name) continue;
    if (/^[[{]/.test(name)) complain([], 'this is JSON, so it is a config and not a plain list of names');
    if (extra !== undefined || /[,;"]/.test(name))
      complain([], 'a line must hold one name, and at most a type after it');
    checkEntry({ name, type }, complain);
    if (names.push({ name, type, file, line: i + 1 }) > MAX_NAMES) {
      complain([], `the list is over the limit of ${MAX_NAMES} names`);
    }
  }
  // An empty list mostly means that the command which made it has failed, and must not pass for a sound fleet.
  return names.length > 0 ? names : refuseLine(file, 1, 'the list holds no names');
}

function toText(input: Uint8Array | string, what: string): string {
  if (typeof input === 'string' || input instanceof Uint8Array) return decodeText(input);
  throw usageError('bad-argument', `${what} must be a string or a Uint8Array`);
}

function refuseLine(file: string | undefined, line: number, message: string): never {
  const place = file === undefined ? `line ${line}` : `${printable(file)}:${line}`;
  throw inputError('bad-config', `${place}: ${printable(message)}`, { file, line });
}

const MAX_DEPTH = 16;

function readTree(text: string, refuse: (offset: number, message: string) => never): Node {
  const keys: Set<string>[] = [];
  const open = (offset: number): void => {
    if (keys.push(new Set()) > MAX_DEPTH) refuse(offset, `the config is nested over ${MAX_DEPTH} deep`);
  };
  const close = (): void => void keys.pop();
  const visitor: jsonc.JSONVisitor = {
    onObjectBegin: open,
    onArrayBegin: open,
    onObjectEnd: close,
    onArrayEnd: close,
    // JSON parsers keep only the last value of a repeated key, which would silently drop an expectation.
    onObjectProperty(key, offset) {
      if (keys.at(-1)!.has(key)) refuse(offset, `the key ${quote(key)} is given twice`);
      keys.at(-1)!.add(key);
    },
    onError(code, offset, length) {
      const fault = jsonc.printParseErrorCode(code).replace(/\B[A-Z]/g, ' $&');
      const where = length > 0 ? quote(text.slice(offset, offset + length), 40) : 'the end';
      refuse(offset, `the config is not JSON: ${fault.toLowerCase()} at ${where}`);
    },
  };
  jsonc.visit(text, visitor, { allowTrailingComma: true });
  return jsonc.parseTree(text, [], { allowTrailingComma: true })!;
}

/** Gives the line of an offset. It is quick for offsets that ascend. */
function lineFinder(text: string): (offset: number) => number {
  let [at, line] = [0, 1];
  return (offset) => {
    if (offset < at) [at, line] = [0, 1];
    for (; at < offset; at++) if (text[at] === '\n') line++;
    return line;
  };
}
