/** A worker thread that verifies batches in the order in which they come. Its first, empty message says it is ready. */
import { parentPort } from 'node:worker_threads';
import { type Batch, verifyBatch } from './batch.js';

parentPort!.on('message', (batch: Batch) => parentPort!.postMessage(verifyBatch(batch)));
parentPort!.postMessage(undefined);
