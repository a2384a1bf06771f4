/** Reads a node list off the main thread: a whole graph's JSON would hold up queries, and its memory goes with this. */
import { parentPort, workerData } from 'node:worker_threads';
import { DnsproofError } from '../../base/errors.js';
import { parseNodeList, type SeedNode } from '../../protocols/seed/server/node-list.js';
import { parseInput } from '../io/input.js';

export type Outcome = SeedNode[] | Pick<DnsproofError, 'kind' | 'code' | 'message' | 'file'>;

const { path, maxBytes } = workerData as { path: string; maxBytes: number };

parseInput(path, maxBytes, parseNodeList)
  .catch((error): Outcome => {
    if (!(error instanceof DnsproofError)) throw error;
    return { kind: error.kind, code: error.code, message: error.message, file: error.file };
  })
  .then((outcome) => parentPort!.postMessage(outcome));
