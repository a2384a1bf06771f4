/** Reads a node list off the main thread: a whole graph's JSON would hold up queries, and its memory goes with this. */
import { parentPort, workerData } from 'node:worker_threads';
import { DnsproofError } from '../../base/errors.js';
import { parseNodeList, type SeedNode } from '../../protocols/seed/server/node-list.js';
import { parseInput } from '../io/input.js';

export type Outcome = SeedNode[] | Pick<DnsproofError, 'kind' | 'code' | 'message' | 'file'>;

const MAX_BYTES = 256 << 20;

parseInput(workerData as string, MAX_BYTES, parseNodeList)
  .catch((error): Outcome => {
    if (!(error instanceof DnsproofError)) throw error;
    return { kind: error.kind, code: error.code, message: error.message, file: error.file };
  })
  .then((outcome) => parentPort!.postMessage(outcome));
